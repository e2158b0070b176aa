/* Checking a block and letting it go. cm_free has quicker copies of its own, from heap.h. */
#include "heap/heap.h"

bool cm_heap_claim(const cm_heap *heap, const void *pointer, cm_purpose purpose, cm_block *block)
{
    cm_fault fault;
    cm_region *region = cm_space_region_at(&heap->space, (uintptr_t)pointer);
    if (cm_block_claim(&heap->key, region, pointer, purpose, block, &fault))
        return true;
    cm_heap_report(heap, &fault);
    return false;
}

void cm_heap_give(cm_heap *heap, cm_region *region, cm_granules begin, cm_granules end)
{
    cm_space_give(&heap->space, (cm_place){region, {begin, end}});
}

void cm_heap_dispose(cm_heap *heap, const cm_block *block)
{
    cm_heap_dispose_inline(heap, block);
}
