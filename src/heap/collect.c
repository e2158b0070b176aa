/* Mark and sweep. The caller knows the roots and does the tracing. */
#include "heap/heap.h"

bool cm_mark(cm_heap *heap, void *block)
{
    if (block == NULL)
        return false;
    cm_block claimed;
    cm_heap_lock(heap);
    bool newly_marked = cm_heap_claim(heap, block, CM_TO_USE, &claimed) &&
                        (claimed.header.facts & CM_MARK_BIT) == 0;
    if (newly_marked)
        cm_write_header(&heap->key, block, claimed.header.facts | CM_MARK_BIT);
    cm_heap_unlock(heap);
    return newly_marked;
}

bool cm_is_marked(const cm_heap *heap, const void *block)
{
    if (block == NULL)
        return false;
    cm_block claimed;
    cm_heap_lock(heap);
    bool marked = cm_heap_claim(heap, block, CM_TO_USE, &claimed) &&
                  (claimed.header.facts & CM_MARK_BIT) != 0;
    cm_heap_unlock(heap);
    return marked;
}

/* Leaves what is in the quarantine to be checked on its way out. */
static bool is_garbage_else_unmark(cm_heap *heap, const cm_block *block)
{
    bool left_alone = block->header.damage != NULL
                          ? cm_quarantine_holds(heap, block->bytes)
                          : cm_state_of(block->header.facts) != CM_STATE_LIVE;
    if (left_alone || cm_heap_retire_if_damaged(heap, block))
        return false;
    if ((block->header.facts & CM_MARK_BIT) == 0)
        return true;
    cm_block_set_state(&heap->key, block, CM_STATE_LIVE);
    return false;
}

size_t cm_sweep(cm_heap *heap, void (*finalise)(void *block, size_t size, void *context),
                void *context)
{
    size_t freed = 0;
    cm_heap_lock(heap);
    for (cm_region *region = NULL; (region = cm_space_next_region(&heap->space, region)) != NULL;) {
        /* By start bits, not zones: a free can merge runs anywhere ahead. */
        const cm_index *index = &region->index;
        for (cm_granules begin = cm_index_next_start(index, 0); begin < index->length;) {
            cm_block block;
            cm_block_read(&heap->key, region, begin, &block);
            if (is_garbage_else_unmark(heap, &block)) {
                if (finalise != NULL)
                    finalise(block.bytes, block.header.size, context);
                cm_heap_dispose(heap, &block);
                cm_heap_announce_free(heap, &block);
                freed++;
            }
            begin = cm_index_next_start(index, block.place.span.end);
        }
    }
    cm_heap_unlock(heap);
    return freed;
}

static char *live_block_around(const cm_heap *heap, const void *pointer)
{
    cm_region *region = cm_space_region_at(&heap->space, (uintptr_t)pointer);
    if (region == NULL || !cm_region_has_block_at(region, pointer))
        return NULL;
    cm_block block;
    cm_block_read(&heap->key, region, cm_granule_of(region, pointer), &block);
    uintptr_t offset = (uintptr_t)pointer - (uintptr_t)block.bytes;
    bool live = block.header.damage == NULL && cm_state_of(block.header.facts) == CM_STATE_LIVE;
    return live && (offset == 0 || offset < block.header.size) ? block.bytes : NULL;
}

void *cm_block_of(const cm_heap *heap, const void *pointer)
{
    cm_heap_lock(heap);
    char *block = live_block_around(heap, pointer);
    cm_heap_unlock(heap);
    return block;
}
