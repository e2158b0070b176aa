/* A heap in the caller's memory: a space, a key, a quarantine and callbacks. */
#ifndef COALMINE_HEAP_HEAP_H
#define COALMINE_HEAP_HEAP_H

#include "heap/block.h"

/* A region that was carved from one buffer. Its rank is the buffer's address. */
typedef struct cm_buffer_region {
    cm_region region;
    char *buffer_end;
} cm_buffer_region;

static inline char *cm_buffer_end_of(const cm_region *region)
{
    return ((const cm_buffer_region *)region)->buffer_end;
}

struct cm_heap {
    cm_key key;
    cm_space space;
    size_t size;
    size_t peak_used_granules;
    size_t failed_requests;
    cm_config config;

    /* A ring of config.quarantine freed blocks, kept apart from them. */
    size_t oldest_quarantined;
    size_t quarantined;
    char *quarantine[];
};

CM_INLINE void cm_heap_lock(const cm_heap *heap)
{
    if (heap->config.lock != NULL)
        heap->config.lock(heap->config.context);
}

CM_INLINE void cm_heap_unlock(const cm_heap *heap)
{
    if (heap->config.unlock != NULL)
        heap->config.unlock(heap->config.context);
}

CM_INLINE bool cm_heap_has_owners(const cm_heap *heap)
{
    return CM_HAS_OWNERS && heap->config.owner != NULL;
}

CM_INLINE bool cm_heap_has_events(const cm_heap *heap)
{
    return CM_HAS_EVENTS && heap->config.on_event != NULL;
}

CM_INLINE cm_granules cm_heap_owner_granules(const cm_heap *heap)
{
    return cm_heap_has_owners(heap) ? CM_OWNER_SIZE / CM_GRANULE : 0;
}

/* All of the following need the lock. */

CM_INLINE void cm_heap_report(const cm_heap *heap, const cm_fault *fault)
{
    if (heap->config.on_fault == NULL)
        __builtin_trap();
    heap->config.on_fault(fault, heap->config.context);
}

/* True if the block is damaged; it has then been reported and retired. */
CM_INLINE bool cm_heap_retire_if_damaged(const cm_heap *heap, const cm_block *block)
{
    cm_fault fault;
    if (!cm_block_damage(&heap->key, block, &fault))
        return false;
    cm_heap_report(heap, &fault);
    cm_block_set_state(&heap->key, block, CM_STATE_RETIRED);
    if (cm_heap_has_owners(heap))
        cm_owner_write(&heap->key, block->bytes, block->owner);
    return true;
}

/* A macro, so that a heap without the callback does not fill in the event. */
#define CM_ANNOUNCE(heap, ...)                                                                     \
    do {                                                                                           \
        if (cm_heap_has_events(heap))                                                              \
            (heap)->config.on_event(&(cm_event){__VA_ARGS__, heap}, (heap)->config.context);       \
    } while (0)

CM_INLINE void cm_heap_announce_free(const cm_heap *heap, const cm_block *block)
{
    CM_ANNOUNCE(heap, CM_EVENT_FREE, block->bytes, NULL, block->header.size, block->owner, 0);
}

/* cm_block_claim, with any fault reported. */
CM_INTERNAL CM_NEVER_INLINE bool cm_heap_claim(const cm_heap *heap, const void *pointer,
                                               cm_purpose purpose, cm_block *block);

/* cm_heap_claim, to free a block, in half the steps. */
CM_INLINE bool cm_heap_claim_quickly(const cm_heap *heap, const void *pointer, cm_block *block)
{
    cm_region *region = cm_space_region_at(&heap->space, (uintptr_t)pointer);
    if (CM_LIKELY(region != NULL && cm_block_is_valid(&heap->key, region, pointer, block)))
        return true;
    cm_block blamed; /* Not `block`, which can then stay in registers. */
    cm_heap_claim(heap, pointer, CM_TO_FREE, &blamed);
    return false;
}

/* The run that best fit or a custom fit picks. */
CM_INTERNAL CM_NEVER_INLINE cm_place cm_heap_best_run(const cm_heap *heap, cm_granules need);

/* cm_space_give, in a form whose arguments fit in registers. */
CM_INTERNAL void cm_heap_give(cm_heap *heap, cm_region *region, cm_granules begin, cm_granules end);

/* Takes in a wiped block, and releases the oldest if there is no room. */
CM_INTERNAL CM_NEVER_INLINE void cm_quarantine_add(cm_heap *heap, char *block);

/* Wipes a live block and sends it through the quarantine. */
CM_INLINE void cm_heap_dispose_inline(cm_heap *heap, const cm_block *block)
{
    cm_facts freed = cm_with_state(block->header.facts, CM_STATE_FREED);
    cm_store_eight(block->bytes - CM_HEADER_SIZE,
                   cm_header_from(&heap->key, cm_pad_for(&heap->key, block->bytes), freed));
    cm_block_wipe(block);
    if (!CM_HAS_QUARANTINE || heap->config.quarantine == 0)
        cm_heap_give(heap, block->place.region, block->place.span.begin, block->place.span.end);
    else
        cm_quarantine_add(heap, block->bytes);
}

CM_INTERNAL void cm_heap_dispose(cm_heap *heap, const cm_block *block);
CM_INTERNAL void cm_quarantine_flush(cm_heap *heap);
CM_INTERNAL bool cm_quarantine_holds(const cm_heap *heap, const char *block);

/* Bytes that are enough for a new region with a run of `need`, at most CM_LONGEST_RUN. */
CM_INTERNAL size_t cm_buffer_size_for(cm_granules need);

static inline bool cm_fit_is_valid(cm_fit fit, cm_fit_score *score)
{
    if (!CM_HAS_FIT_POLICIES)
        return fit == CM_FIT_FIRST;
    return (unsigned)fit < CM_FIT_CUSTOM || (fit == CM_FIT_CUSTOM && score != NULL);
}

#endif
