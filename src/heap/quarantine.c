/* Freed blocks that are held back, and checked on their way out. */
#include "heap/heap.h"

/* Where in the ring the block is that has `older` blocks before it. */
static size_t slot_after(const cm_heap *heap, size_t older)
{
    size_t slot = heap->oldest_quarantined + older;
    return slot < heap->config.quarantine ? slot : slot - heap->config.quarantine;
}

static void release_oldest(cm_heap *heap)
{
    const char *bytes = heap->quarantine[heap->oldest_quarantined];
    heap->oldest_quarantined = slot_after(heap, 1);
    heap->quarantined--;

    cm_block block;
    cm_region *region = cm_space_region_at(&heap->space, (uintptr_t)bytes);
    cm_block_read(&heap->key, region, cm_granule_of(region, bytes), &block);
    if (!cm_heap_retire_if_damaged(heap, &block))
        cm_heap_give(heap, region, block.place.span.begin, block.place.span.end);
}

void cm_quarantine_add(cm_heap *heap, char *block)
{
    if (heap->quarantined == heap->config.quarantine)
        release_oldest(heap);
    heap->quarantine[slot_after(heap, heap->quarantined++)] = block;
}

void cm_quarantine_flush(cm_heap *heap)
{
    while (heap->quarantined > 0)
        release_oldest(heap);
}

bool cm_quarantine_holds(const cm_heap *heap, const char *block)
{
    for (size_t older = 0; older < heap->quarantined; older++) {
        if (heap->quarantine[slot_after(heap, older)] == block)
            return true;
    }
    return false;
}

void cm_flush_quarantine(cm_heap *heap)
{
    cm_heap_lock(heap);
    cm_quarantine_flush(heap);
    cm_heap_unlock(heap);
}
