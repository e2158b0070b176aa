/* The block that an address is in, found without a lock, a system call or a report, so that it may
 * be asked anywhere. The answer is sure for a block that no other thread is freeing or resizing. */
#ifndef COALMINE_MALLOC_INSPECT_BOUNDS_H
#define COALMINE_MALLOC_INSPECT_BOUNDS_H

#include "malloc/arena/region.h"
#include "malloc/cache/fast_seal.h"
#include "malloc/state/call.h"

typedef enum cm_bounds_kind {
    CM_NOT_THE_HEAPS,
    CM_IN_LIVE_BLOCK, /* Or in its seals, red zones or fence. */
    CM_IN_FREED_BLOCK,
    CM_IN_NO_BLOCK,      /* Free memory of a region. */
    CM_IN_DAMAGED_BLOCK, /* Its bounds are lost. Freeing it reports that. */
} cm_bounds_kind;

typedef struct cm_bounds {
    cm_bounds_kind kind;
    cm_live_block block;
    cm_stack_id freed_by;
} cm_bounds;

cm_bounds cm_bounds_at(const void *address);

/* The room at an address is how many bytes a program may touch from there: the rest of a live
 * block, none elsewhere in the heap, and no end of them where the heap has nothing to say. */
#define CM_UNBOUNDED SIZE_MAX

static inline size_t cm_room_in(const cm_bounds *bounds, const void *address)
{
    if (bounds->kind == CM_NOT_THE_HEAPS || bounds->kind == CM_IN_DAMAGED_BLOCK)
        return CM_UNBOUNDED;
    size_t offset = (uintptr_t)address - (uintptr_t)bounds->block.bytes;
    return bounds->kind == CM_IN_LIVE_BLOCK && offset < bounds->block.size
               ? bounds->block.size - offset
               : 0;
}

size_t cm_room_at(const void *address);

/* The same, for memory that is far from the heap, and for a plain block that begins close below
 * the address. It gives 0 for all else. */
CM_FAST size_t cm_room_at_a_glance(const void *address)
{
    uintptr_t shifted = (uintptr_t)address - CM_HEADER_SIZE;
    cm_map_entry entry = cm_map_entry_at(shifted);
    if (entry <= 0)
        return entry == 0 && cm_map_entry_at(shifted - CM_CELL_SIZE) >= 0 ? CM_UNBOUNDED : 0;
    const cm_os_region *region = (const cm_os_region *)entry;
    size_t granule = (shifted - (uintptr_t)region->base) / CM_GRANULE;
    const cm_segment *segment = &region->segments[granule / CM_SEGMENT_GRANULES];
    uint64_t starts = CM_LOAD_SHARED(&segment->start) << (~granule % CM_SEGMENT_GRANULES);
    if (CM_UNLIKELY(starts == 0))
        return 0;
    uintptr_t block =
        (shifted | (CM_GRANULE - 1)) + 1 - (size_t)__builtin_clzll(starts) * CM_GRANULE;
    cm_facts facts = (cm_facts)cm_header_load((const char *)block);
    size_t offset = (uintptr_t)address - block;
    size_t size = facts >> CM_SIZE_SHIFT;
    return cm_state_of(facts) == CM_STATE_LIVE && cm_origin_of(facts) != CM_FROM_DEBUG &&
                   offset < size
               ? size - offset
               : 0;
}

#endif
