/* The calls of coalmine.h. "Rule" means a placement rule at the top of that header. */
#include "model/model.h"

#include <string.h>

void model_init(model *m, const cm_config *config, bool (*grow)(void))
{
    free_list_clear(&m->free);
    m->blocks = m->spare = NULL;
    m->block_count = m->nodes_used = 0;
    m->usable = m->used = m->peak_used = m->failed_requests = 0;
    m->faults.count = m->events.count = m->freed.count = 0;
    m->quarantine_capacity = config->quarantine;
    m->front = CM_HEADER_SIZE + (config->owner != NULL ? CM_OWNER_SIZE : 0);
    m->wipe_limit = config->wipe_limit;
    m->next_owner = m->owners_asked = 0;
    m->quarantined = 0;
    m->grow = grow;
}

static void forget_freed_blocks(model *m, size_t start, size_t length)
{
    memset(&m->freed_here[start / CM_GRANULE], 0, length / CM_GRANULE * sizeof *m->freed_here);
    /* A header just after these granules has its owner in them. */
    memset(&m->freed_owner[start / CM_GRANULE], 0,
           (length + m->front - CM_HEADER_SIZE) / CM_GRANULE * sizeof *m->freed_owner);
}

void model_add_granules(model *m, size_t start, size_t length, size_t region)
{
    forget_freed_blocks(m, start, length);
    memset(&m->flipped[start], 0, length);
    free_list_give(&m->free, start, length, region);
    m->usable += length;
}

static void take_granules(model *m, size_t start, size_t length)
{
    free_list_take(&m->free, start, length);
    forget_freed_blocks(m, start, length);
    m->used += length;
    if (m->used > m->peak_used)
        m->peak_used = m->used;
}

static void give_granules(model *m, size_t start, size_t length, size_t region)
{
    free_list_give(&m->free, start, length, region);
    m->used -= length;
}

static void announce(model *m, model_note event, const model_block *block)
{
    event.block = block != NULL ? model_pointer(block) : 0;
    event.alignment = event.alignment > CM_GRANULE ? event.alignment : 0;
    model_write_log(&m->events, event);
}

/* ---- Leaving ---- */

static void release(model *m, model_block *block)
{
    model_block **link = &m->blocks;
    while (*link != block)
        link = &(*link)->next;
    *link = block->next;
    block->next = m->spare;
    m->spare = block;
    m->block_count--;
    give_granules(m, block->start, block->extent, block->region);
    size_t header = (model_pointer(block) - CM_HEADER_SIZE) / CM_GRANULE;
    m->freed_here[header] = (uint32_t)block->size + 1;
    m->freed_owner[header] = block->owner;
}

static bool retire_if_damaged(model *m, model_block *block)
{
    model_note fault;
    if (!model_damage(block, &fault))
        return false;
    model_write_log(&m->faults, fault);
    block->size_lost = block->size_lost || block->header_changes > 1;
    block->state = CM_ZONE_RETIRED;
    block->marked = false;
    block->header_changes = 0;
    block->owner = fault.owner;
    block->owner_changed = false;
    memset(&m->flipped[block->start], 0, block->front);
    return true;
}

static void evict_oldest(model *m)
{
    model_block *oldest = m->quarantine[0];
    m->quarantined--;
    for (size_t i = 0; i < m->quarantined; i++)
        m->quarantine[i] = m->quarantine[i + 1];
    if (!retire_if_damaged(m, oldest))
        release(m, oldest);
}

void model_flush(model *m)
{
    while (m->quarantined > 0)
        evict_oldest(m);
}

static void discard(model *m, model_block *block)
{
    model_write_log(&m->freed, model_note_about(block, 0, block->pattern));
    if (m->quarantine_capacity == 0) {
        release(m, block);
        return;
    }
    if (m->quarantined == m->quarantine_capacity)
        evict_oldest(m);
    block->state = CM_ZONE_QUARANTINED;
    block->marked = false;
    m->quarantine[m->quarantined++] = block;
}

static void free_block(model *m, model_block *block)
{
    announce(m, (model_note){.kind = CM_EVENT_FREE, .size = block->size, .owner = block->owner},
             block);
    discard(m, block);
}

void model_free(model *m, size_t pointer)
{
    model_block *block = pointer != 0 ? model_claim(m, pointer, true) : NULL;
    if (block != NULL)
        free_block(m, block);
}

size_t model_sweep(model *m)
{
    size_t freed = 0;
    for (model_block *block = m->blocks, *next; block != NULL; block = next) {
        next = block->next;
        if (block->state == CM_ZONE_QUARANTINED || retire_if_damaged(m, block) ||
            block->state == CM_ZONE_RETIRED)
            continue;
        if (block->marked) {
            block->marked = false;
            continue;
        }
        free_block(m, block);
        freed++;
        if (m->quarantine_capacity > 0) /* Making room may have released the next block. */
            next = block->next;
    }
    return freed;
}

/* ---- Arriving ---- */

/* Rule 1; 0 on overflow. */
static size_t need_of(const model *m, size_t size)
{
    size_t most_added = m->front + 1 + CM_GRANULE - 1;
    return size <= SIZE_MAX - most_added ? (size + most_added) / CM_GRANULE * CM_GRANULE : 0;
}

static bool is_alignment(size_t value)
{
    return value != 0 && (value & (value - 1)) == 0;
}

/* Rules 3 and 5; 0 if the request fails at once. */
static size_t run_length_for(size_t need, size_t alignment)
{
    if (need == 0 || !is_alignment(alignment))
        return 0;
    size_t room_to_align = alignment > CM_GRANULE ? alignment - CM_GRANULE : 0;
    if (need > SIZE_MAX - room_to_align)
        return 0;
    size_t length = need + room_to_align;
    return length <= PTRDIFF_MAX && length / CM_GRANULE <= CM_MAX_REGION_GRANULES ? length : 0;
}

/* Rules 2 and 4. */
static const model_run *find_run(model *m, size_t length)
{
    const model_run *run = free_list_pick(&m->free, length, m->fit, m->score);
    if (run != NULL)
        return run;
    model_flush(m);
    do
        run = free_list_pick(&m->free, length, m->fit, m->score);
    while (run == NULL && m->grow != NULL && m->grow());
    return run;
}

static model_block *link_block(model *m, model_block made)
{
    model_block *block = m->spare;
    if (block != NULL)
        m->spare = block->next;
    else
        block = &m->nodes[m->nodes_used++];
    model_block **link = &m->blocks;
    while (*link != NULL && (*link)->start < made.start)
        link = &(*link)->next;
    made.next = *link;
    *block = made;
    *link = block;
    m->block_count++;
    return block;
}

static model_block *place(model *m, size_t alignment, size_t size, uintptr_t owner)
{
    size_t need = need_of(m, size);
    size_t length = run_length_for(need, alignment);
    const model_run *run = length != 0 ? find_run(m, length) : NULL;
    if (run == NULL) {
        m->failed_requests++;
        return NULL;
    }
    size_t past_aligned = (run->start + m->front) % alignment;
    model_block block = {.start = run->start + (past_aligned != 0 ? alignment - past_aligned : 0),
                         .front = m->front,
                         .owner = owner,
                         .extent = need,
                         .size = size,
                         .region = run->region,
                         .state = CM_ZONE_LIVE};
    take_granules(m, block.start, need);
    return link_block(m, block);
}

model_block *model_alloc(model *m, size_t alignment, size_t size)
{
    bool has_owner = m->front > CM_HEADER_SIZE;
    uintptr_t owner = has_owner ? m->next_owner : 0;
    m->owners_asked += has_owner;
    model_block *block = place(m, alignment, size, owner);
    announce(
        m,
        (model_note){.kind = CM_EVENT_ALLOC, .size = size, .owner = owner, .alignment = alignment},
        block);
    return block;
}

model_block *model_calloc(model *m, size_t count, size_t size)
{
    return model_alloc(m, 1, size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size);
}

static bool resize_in_place(model *m, model_block *block, size_t size)
{
    size_t need = need_of(m, size);
    size_t end = block->start + block->extent;
    if (need == 0)
        return false;
    if (need < block->extent) {
        give_granules(m, block->start + need, block->extent - need, block->region);
    } else if (need > block->extent) {
        const model_run *after = free_list_run_at(&m->free, end);
        if (after == NULL || after->region != block->region || after->length < need - block->extent)
            return false;
        take_granules(m, end, need - block->extent);
    }
    block->extent = need;
    block->size = size;
    return true;
}

model_block *model_realloc(model *m, size_t pointer, size_t alignment, size_t size)
{
    if (pointer == 0)
        return model_alloc(m, alignment, size);
    model_block *old = model_claim(m, pointer, true);
    if (old == NULL)
        return NULL;
    if (size == 0) {
        free_block(m, old);
        return NULL;
    }
    bool stays =
        is_alignment(alignment) && pointer % alignment == 0 && resize_in_place(m, old, size);
    model_block *block = stays ? old : place(m, alignment, size, old->owner);
    announce(m,
             (model_note){.kind = CM_EVENT_REALLOC,
                          .address = pointer,
                          .size = size,
                          .owner = old->owner,
                          .alignment = alignment},
             block);
    if (block != NULL && block != old) {
        block->marked = old->marked;
        discard(m, old);
    }
    return block;
}
