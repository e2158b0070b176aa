/* Checking the pointers that a heap is given. */
#include "heap/heap.h"

CM_RARE bool claim_or_report(const cm_heap *heap, const void *pointer, cm_purpose purpose,
                             cm_block *block)
{
    cm_fault fault;
    cm_region *region = cm_space_region_at(&heap->space, (uintptr_t)pointer);
    if (cm_block_claim(&heap->key, region, pointer, purpose, block, &fault))
        return true;
    cm_heap_report(heap, &fault);
    return false;
}

bool cm_heap_claim(const cm_heap *heap, const void *pointer, cm_purpose purpose, cm_block *block)
{
    cm_region *region = cm_space_region_at(&heap->space, (uintptr_t)pointer);
    return (region != NULL && cm_block_is_plainly_live(&heap->key, region, pointer, block)) ||
           claim_or_report(heap, pointer, purpose, block);
}
