#include "malloc/mapped/quarantine.h"

#include "os/pages.h"

#include <string.h>

enum {
    QUEUE_SLOTS = 4096,
    /* In production, held addresses must not starve a program under ulimit -v. */
    PRODUCTION_HELD = 64,
    PRODUCTION_HELD_BYTES = 64 << 20,
    MAX_SPARES = 8,
    MAX_SPARE_SIZE = 32 << 20,
};

static const size_t debugging_held_bytes = (size_t)4 << 30;

static CM_GLOBAL struct {
    size_t front;
    size_t back;
    size_t reserved_bytes;
    size_t spare_bytes;
    size_t spare_count;
    char *spares[MAX_SPARES]; /* Oldest first. */
    char *queue[QUEUE_SLOTS];
} freed;

static bool in_production(void)
{
    return CM_OPTIONS->profile == CM_PROFILE_DEFAULT;
}

static void unlist_spare(cm_mapping *mapping)
{
    size_t kept = 0;
    for (size_t spare = 0; spare < freed.spare_count; spare++) {
        if (freed.spares[spare] != mapping->block)
            freed.spares[kept++] = freed.spares[spare];
    }
    freed.spare_count = kept;
    __atomic_store_n(&freed.spare_bytes, freed.spare_bytes - mapping->pages_size, __ATOMIC_RELAXED);
    mapping->state = CM_MAPPING_FREED;
}

static void forget(cm_mapping *mapping)
{
    cm_os_unmap(mapping->reservation, mapping->reservation_size);
    cm_mappings_remove(mapping);
}

bool cm_freed_release_oldest(void)
{
    if (freed.front == freed.back)
        return false;
    cm_mapping *oldest = cm_mappings_find(freed.queue[freed.front++ % QUEUE_SLOTS]);
    if (oldest->state == CM_MAPPING_SPARE)
        unlist_spare(oldest);
    freed.reserved_bytes -= oldest->reservation_size;
    forget(oldest);
    return true;
}

size_t cm_freed_count(void)
{
    return freed.back - freed.front;
}

/* Keeps the reservation up to `end`, and unmaps what is left of it from `resume`. */
static void cut_reservation(cm_mapping *mapping, const char *end, char *resume)
{
    cm_os_unmap(resume, (size_t)(mapping->reservation + mapping->reservation_size - resume));
    mapping->reservation_size = (size_t)(end - mapping->reservation);
}

static void enqueue(cm_mapping *mapping)
{
    size_t most_held = in_production() ? PRODUCTION_HELD : QUEUE_SLOTS - 1;
    size_t most_bytes = in_production() ? PRODUCTION_HELD_BYTES : debugging_held_bytes;
    if (mapping->state == CM_MAPPING_FREED && mapping->reservation_size > most_bytes) {
        /* The page of its pointer is enough to recognise a second free. */
        char *end = mapping->pages + 2 * CM_SETTINGS->page_size;
        cut_reservation(mapping, end, end);
    }
    freed.queue[freed.back++ % QUEUE_SLOTS] = mapping->block;
    freed.reserved_bytes += mapping->reservation_size;
    while (cm_freed_count() > most_held ||
           (cm_freed_count() > 1 && freed.reserved_bytes > most_bytes))
        cm_freed_release_oldest();
}

static void drop_oldest_spare(void)
{
    cm_mapping *oldest = cm_mappings_find(freed.spares[0]);
    unlist_spare(oldest);
    if (!cm_os_discard_and_close(oldest->pages, oldest->pages_size))
        cm_os_discard(oldest->pages, oldest->pages_size);
}

/* The canaries go too: they would tell a later block's reader about the key. */
static void wipe_for_reuse(const cm_mapping *mapping)
{
    size_t limit = CM_OPTIONS->wipe_limit;
    char *end = mapping->block + mapping->size;
    memset(mapping->pages, CM_WIPE_BYTE,
           (size_t)(mapping->block - mapping->pages) +
               (mapping->size < limit ? mapping->size : limit));
    memset(end, CM_WIPE_BYTE, (size_t)(mapping->pages + mapping->pages_size - end));
}

static bool make_spare(cm_mapping *mapping)
{
    if (!in_production() || mapping->guarded || mapping->size > MAX_SPARE_SIZE)
        return false;
    wipe_for_reuse(mapping);
    if (!cm_os_close(mapping->pages, mapping->pages_size))
        return false;
    if (freed.spare_count == MAX_SPARES)
        drop_oldest_spare();
    freed.spares[freed.spare_count++] = mapping->block;
    __atomic_store_n(&freed.spare_bytes, freed.spare_bytes + mapping->pages_size, __ATOMIC_RELAXED);
    mapping->state = CM_MAPPING_SPARE;
    return true;
}

void cm_freed_hold(cm_mapping *mapping)
{
    mapping->state = CM_MAPPING_FREED;
    if (make_spare(mapping) || cm_os_discard_and_close(mapping->pages, mapping->pages_size))
        enqueue(mapping);
    else
        forget(mapping);
}

/* Another thread may map the hole at any moment; then it is not ours to unmap. */
static bool fill_hole(cm_mapping *mapping)
{
    if (cm_os_reserve_at(mapping->pages, mapping->pages_size))
        return true;
    cut_reservation(mapping, mapping->pages, mapping->pages + mapping->pages_size);
    return false;
}

void cm_freed_hold_emptied(cm_mapping *mapping)
{
    mapping->state = CM_MAPPING_FREED;
    if (fill_hole(mapping))
        enqueue(mapping);
    else
        forget(mapping);
}

/* Its address may be someone else's by now, so it must not stay in the table. */
static void dequeue_and_forget(cm_mapping *mapping)
{
    size_t kept = freed.front;
    for (size_t position = freed.front; position != freed.back; position++) {
        if (freed.queue[position % QUEUE_SLOTS] != mapping->block)
            freed.queue[kept++ % QUEUE_SLOTS] = freed.queue[position % QUEUE_SLOTS];
    }
    freed.back = kept;
    forget(mapping);
}

static cm_mapping *spare_nearest_to(size_t size)
{
    cm_mapping *nearest = NULL;
    size_t least_distance = SIZE_MAX;
    for (size_t spare = 0; spare < freed.spare_count; spare++) {
        cm_mapping *mapping = cm_mappings_find(freed.spares[spare]);
        size_t have = mapping->pages_size;
        size_t distance = have > size ? have - size : size - have;
        if (distance < least_distance) {
            nearest = mapping;
            least_distance = distance;
        }
    }
    return nearest;
}

size_t cm_freed_move_spare_to(char *pages, size_t size)
{
    cm_mapping *spare = spare_nearest_to(size);
    if (spare == NULL)
        return 0;
    if (!cm_os_move(spare->pages, spare->pages_size, pages, size)) {
        cm_os_reserve_at(pages, size);
        return 0;
    }
    cm_os_forget_advice(pages, size);
    size_t moved = spare->pages_size < size ? spare->pages_size : size;
    size_t reserved = spare->reservation_size;
    unlist_spare(spare);
    if (!fill_hole(spare)) {
        freed.reserved_bytes -= reserved;
        dequeue_and_forget(spare);
    }
    return moved;
}

void cm_freed_drop_spares(size_t size)
{
    size_t keep = freed.spare_bytes > size ? freed.spare_bytes - size : 0;
    while (freed.spare_bytes > keep)
        drop_oldest_spare();
}

size_t cm_freed_spare_bytes(void)
{
    return __atomic_load_n(&freed.spare_bytes, __ATOMIC_RELAXED);
}
