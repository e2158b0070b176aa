/* Allocating, resizing and freeing. */
#include "heap/heap.h"

/* Rules 4 and 5. True if there may be a longer run now. Growing drops the lock meanwhile. */
CM_NEVER_INLINE static bool make_room(cm_heap *heap, size_t need)
{
    size_t size_before = heap->size;
    if (need > CM_LONGEST_RUN)
        return false;
    if (CM_HAS_QUARANTINE && heap->quarantined > 0) {
        cm_quarantine_flush(heap);
        return true;
    }
    if (heap->config.grow == NULL)
        return false;
    cm_heap_unlock(heap);
    heap->config.grow(heap, cm_buffer_size_for((cm_granules)need), heap->config.context);
    cm_heap_lock(heap);
    return heap->size != size_before;
}

CM_INLINE cm_place find_run(const cm_heap *heap, size_t need)
{
    cm_granules longest = heap->space.root->longest_below;
    if (longest < need)
        return (cm_place){0};
    if (CM_HAS_FIT_POLICIES && CM_UNLIKELY(heap->config.fit != CM_FIT_FIRST)) {
        if (heap->config.fit != CM_FIT_WORST)
            return cm_heap_best_run(heap, (cm_granules)need);
        need = longest;
    }
    return cm_lowest_run_under(heap->space.root, (cm_granules)need);
}

static void note_peak(cm_heap *heap)
{
    if (heap->space.used_granules > heap->peak_used_granules)
        heap->peak_used_granules = heap->space.used_granules;
}

CM_NEVER_INLINE static char *place_block(cm_heap *heap, size_t size, size_t alignment)
{
    size_t length = cm_length_for(size) + cm_owner_granules(heap->space.root);
    size_t need = CM_LIKELY(alignment == CM_GRANULE) ? length : length + cm_slack_for(alignment);
    cm_place run;
    while (CM_UNLIKELY((run = find_run(heap, need)).region == NULL)) {
        if (!make_room(heap, need)) {
            heap->failed_requests++;
            return NULL;
        }
    }
    char *block = cm_block_at(cm_space_take(&heap->space, run, (cm_granules)length, alignment));
    note_peak(heap);
    cm_seal_write(&heap->key, block, size, CM_STATE_LIVE);
    CM_OPEN_UNWRITTEN(block, size);
    return block;
}

CM_INLINE char *place_owned_block(cm_heap *heap, size_t size, size_t alignment, uintptr_t owner)
{
    char *block = place_block(heap, size, alignment);
    if (block != NULL)
        cm_owner_write(&heap->key, block, owner);
    return block;
}

static size_t unusual(size_t alignment)
{
    return alignment > CM_GRANULE ? alignment : 0;
}

#define CALLER __builtin_return_address(0)

CM_NEVER_INLINE static void *allocate_with_callbacks(cm_heap *heap, size_t size, size_t alignment,
                                                     const void *caller)
{
    cm_heap_lock(heap);
    uintptr_t owner = 0;
    char *block;
    if (!cm_heap_has_owners(heap)) {
        block = place_block(heap, size, alignment);
    } else {
        owner = heap->config.owner(caller, heap->config.context);
        block = place_owned_block(heap, size, alignment, owner);
    }
    CM_ANNOUNCE(heap, CM_EVENT_ALLOC, block, NULL, size, owner, unusual(alignment));
    cm_heap_unlock(heap);
    return block;
}

CM_INLINE void *allocate(cm_heap *heap, size_t size, size_t alignment, const void *caller)
{
    if (heap->config.lock == NULL && !cm_heap_has_owners(heap) && !cm_heap_has_events(heap))
        return place_block(heap, size, alignment);
    return allocate_with_callbacks(heap, size, alignment, caller);
}

void *cm_aligned_alloc(cm_heap *heap, size_t alignment, size_t size)
{
    return allocate(heap, size, alignment, CALLER);
}

void *cm_alloc_for(cm_heap *heap, size_t alignment, size_t size, const void *caller)
{
    return allocate(heap, size, alignment, caller);
}

void *cm_alloc(cm_heap *heap, size_t size)
{
    return allocate(heap, size, CM_GRANULE, CALLER);
}

void *cm_calloc(cm_heap *heap, size_t count, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        total = SIZE_MAX;
    void *block = allocate(heap, total, CM_GRANULE, CALLER);
    return block != NULL ? CM_FILL(block, 0, total) : NULL;
}

void cm_free(cm_heap *heap, void *block)
{
    if (block == NULL)
        return;
    cm_block claimed;
    cm_heap_lock(heap);
    if (cm_heap_claim_quickly(heap, block, &claimed)) {
        cm_heap_dispose_inline(heap, &claimed);
        cm_heap_announce_free(heap, &claimed);
    }
    cm_heap_unlock(heap);
}

static bool resize_in_place(cm_heap *heap, const cm_block *block, size_t alignment, size_t size)
{
    if (!cm_is_power_of_two(alignment) || cm_padding_to(block->bytes, alignment) != 0)
        return false;
    cm_place place = block->place;
    size_t length = cm_length_for(size) + cm_owner_granules(place.region);
    cm_granules old_length = cm_span_length(place.span);
    if (length > CM_LONGEST_RUN ||
        (length > old_length && !cm_space_lengthen(&heap->space, place, (cm_granules)length)))
        return false;
    if (length < old_length) {
        place.span.begin += (cm_granules)length;
        cm_heap_give(heap, place.region, place.span.begin, place.span.end);
    }
    note_peak(heap);
    cm_block_reseal(&heap->key, block, size);
    return true;
}

static char *move_block(cm_heap *heap, cm_block *block, size_t alignment, size_t size)
{
    size_t heap_size = heap->size;
    char *moved = cm_heap_has_owners(heap) ? place_owned_block(heap, size, alignment, block->owner)
                                           : place_block(heap, size, alignment);
    if (moved == NULL)
        return NULL;
    /* Growing dropped the lock, so another thread may have freed the block. */
    if (heap->size == heap_size || cm_heap_claim(heap, block->bytes, CM_TO_FREE, block)) {
        CM_COPY(moved, block->bytes, block->header.size < size ? block->header.size : size);
        if ((block->header.facts & CM_MARK_BIT) != 0)
            cm_write_header(&heap->key, moved, (cm_facts)cm_read_header(moved) | CM_MARK_BIT);
    } else {
        cm_heap_claim(heap, moved, CM_TO_FREE, block);
        moved = NULL;
    }
    cm_heap_dispose(heap, block);
    return moved;
}

CM_NEVER_INLINE static void *resize(cm_heap *heap, void *block, size_t size, size_t alignment)
{
    cm_block claimed;
    char *resized = NULL;
    cm_heap_lock(heap);
    if (CM_FOR_SIZE ? cm_heap_claim(heap, block, CM_TO_FREE, &claimed)
                    : cm_heap_claim_quickly(heap, block, &claimed)) {
        resized = resize_in_place(heap, &claimed, alignment, size)
                      ? block
                      : move_block(heap, &claimed, alignment, size);
        CM_ANNOUNCE(heap, CM_EVENT_REALLOC, resized, block, size, claimed.owner,
                    unusual(alignment));
    }
    cm_heap_unlock(heap);
    return resized;
}

/* An interpreter makes all of its calls here, so those that do not resize stay out of that frame.
 */
CM_OUTLINE void *reallocate(cm_heap *heap, void *block, size_t size, size_t alignment,
                            const void *caller)
{
    if (block == NULL)
        return allocate(heap, size, alignment, caller);
    if (size != 0)
        return resize(heap, block, size, alignment);
    cm_free(heap, block);
    return NULL;
}

void *cm_realloc(cm_heap *heap, void *block, size_t size)
{
    return reallocate(heap, block, size, CM_GRANULE, CALLER);
}

void *cm_aligned_realloc(cm_heap *heap, void *block, size_t alignment, size_t size)
{
    return reallocate(heap, block, size, alignment, CALLER);
}
