/* Allocating, resizing and freeing. */
#include "heap/heap.h"

/* True if the heap now has more memory. The lock is dropped meanwhile. */
static bool ask_to_grow(cm_heap *heap, cm_granules need)
{
    size_t size_before = heap->size;
    if (heap->config.grow == NULL)
        return false;
    cm_heap_unlock(heap);
    heap->config.grow(heap, cm_buffer_size_for(need), heap->config.context);
    cm_heap_lock(heap);
    return heap->size != size_before;
}

static cm_place find_or_make_run(cm_heap *heap, cm_granules need)
{
    for (;;) {
        cm_place run = cm_heap_find_run(heap, need);
        if (run.region != NULL)
            return run;
        if (heap->quarantined > 0)
            cm_quarantine_flush(heap);
        else if (!ask_to_grow(heap, need))
            return run;
    }
}

static void note_peak(cm_heap *heap)
{
    if (heap->space.used_granules > heap->peak_used_granules)
        heap->peak_used_granules = heap->space.used_granules;
}

static char *place_block(cm_heap *heap, size_t alignment, size_t size, uintptr_t owner)
{
    cm_granules need = cm_run_needed_with(size, alignment, cm_heap_owner_granules(heap));
    cm_place run = {0};
    if (need != 0)
        run = find_or_make_run(heap, need);
    if (run.region == NULL) {
        heap->failed_requests++;
        return NULL;
    }
    cm_granules length = need - (cm_granules)((alignment - 1) / CM_GRANULE);
    char *block = cm_block_at(cm_space_take(&heap->space, run, length, alignment));
    note_peak(heap);
    cm_seal_write(&heap->key, block, size, CM_STATE_LIVE);
    if (heap->config.owner != NULL)
        cm_owner_write(&heap->key, block, owner);
    CM_OPEN_UNWRITTEN(block, size);
    return block;
}

static size_t unusual(size_t alignment)
{
    return alignment > CM_GRANULE ? alignment : 0;
}

#define CALLER __builtin_return_address(0)

static void *allocate(cm_heap *heap, size_t size, size_t alignment, const void *caller)
{
    uintptr_t owner = 0;
    cm_heap_lock(heap);
    if (heap->config.owner != NULL)
        owner = heap->config.owner(caller, heap->config.context);
    char *block = place_block(heap, alignment, size, owner);
    CM_ANNOUNCE(heap, CM_EVENT_ALLOC, block, NULL, size, owner, unusual(alignment));
    cm_heap_unlock(heap);
    return block;
}

void *cm_aligned_alloc(cm_heap *heap, size_t alignment, size_t size)
{
    return allocate(heap, size, alignment, CALLER);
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
    if (cm_heap_claim(heap, block, CM_TO_FREE, &claimed)) {
        cm_heap_dispose(heap, &claimed);
        cm_heap_announce_free(heap, &claimed);
    }
    cm_heap_unlock(heap);
}

static bool resize_in_place(cm_heap *heap, const cm_block *block, size_t alignment, size_t size)
{
    if (!cm_is_power_of_two(alignment) || cm_padding_to(block->bytes, alignment) != 0)
        return false;
    cm_place place = block->place;
    cm_granules length = cm_run_needed_with(size, CM_GRANULE, place.region->owner_granules);
    cm_granules old_length = cm_span_length(place.span);
    if (length == 0 || (length > old_length && !cm_space_lengthen(&heap->space, place, length)))
        return false;
    if (length < old_length) {
        place.span.begin += length;
        cm_space_give(&heap->space, place);
    }
    note_peak(heap);
    cm_block_reseal(&heap->key, block, size);
    return true;
}

static char *move_block(cm_heap *heap, cm_block *block, size_t alignment, size_t size)
{
    size_t heap_size = heap->size;
    char *moved = place_block(heap, alignment, size, block->owner);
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

static void *reallocate(cm_heap *heap, void *block, size_t size, size_t alignment,
                        const void *caller)
{
    if (block == NULL)
        return allocate(heap, size, alignment, caller);
    if (size == 0) {
        cm_free(heap, block);
        return NULL;
    }
    cm_block claimed;
    char *resized = NULL;
    cm_heap_lock(heap);
    if (cm_heap_claim(heap, block, CM_TO_FREE, &claimed)) {
        resized = resize_in_place(heap, &claimed, alignment, size)
                      ? block
                      : move_block(heap, &claimed, alignment, size);
        CM_ANNOUNCE(heap, CM_EVENT_REALLOC, resized, block, size, claimed.owner,
                    unusual(alignment));
    }
    cm_heap_unlock(heap);
    return resized;
}

void *cm_realloc(cm_heap *heap, void *block, size_t size)
{
    return reallocate(heap, block, size, CM_GRANULE, CALLER);
}

void *cm_aligned_realloc(cm_heap *heap, void *block, size_t alignment, size_t size)
{
    return reallocate(heap, block, size, alignment, CALLER);
}
