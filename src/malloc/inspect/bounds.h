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

/* The room at `address` if it is in `block`, and that is live and plain; or else 0. The header's
 * check is left to free: a block whose header is damaged has no bounds to hold a call to anyway. */
CM_FAST size_t cm_room_in_plain_block(uintptr_t block, uintptr_t address)
{
    /* A bit for each value of a header's flags that says so. */
    const uint64_t live = 1U << CM_STATE_LIVE | 1U << (CM_STATE_LIVE | CM_MARK_BIT);
    const uint64_t live_and_plain = live << (CM_FROM_MALLOC << CM_ORIGIN_SHIFT) |
                                    live << (CM_FROM_NEW << CM_ORIGIN_SHIFT) |
                                    live << (CM_FROM_NEW_ARRAY << CM_ORIGIN_SHIFT);
    cm_facts facts = (cm_facts)cm_header_load((const char *)block);
    size_t size = facts >> CM_SIZE_SHIFT;
    size_t offset = address - block;
    return CM_LIKELY((live_and_plain >> (facts & CM_FLAG_BITS) & 1) != 0 && offset < size)
               ? size - offset
               : 0;
}

/* How far down the index a glance goes. */
enum { CM_SEGMENTS_GLANCED_AT = 5 };

/* `shifted` is the address less a header, which puts each granule on a multiple of its size. */
CM_FAST size_t cm_room_in_region(const cm_os_region *region, uintptr_t shifted)
{
    const uintptr_t segment_size = (uintptr_t)CM_SEGMENT_GRANULES * CM_GRANULE;
    size_t number = (shifted - (uintptr_t)region->base) / segment_size;
    /* The top bit of `starts` stands for the granule that ends at `end`. */
    uint64_t starts = CM_LOAD_SHARED(&region->segments[number].start)
                      << ~(shifted / CM_GRANULE) % CM_SEGMENT_GRANULES;
    uintptr_t end = (shifted | (CM_GRANULE - 1)) + 1;
    if (CM_UNLIKELY(starts == 0)) {
        end = (shifted | (segment_size - 1)) + 1;
        do {
            end -= segment_size;
            if (number == 0 || shifted - end >= CM_SEGMENTS_GLANCED_AT * segment_size)
                return 0;
            starts = CM_LOAD_SHARED(&region->segments[--number].start);
        } while (starts == 0);
    }
    return cm_room_in_plain_block(end - (size_t)__builtin_clzll(starts) * CM_GRANULE,
                                  shifted + CM_HEADER_SIZE);
}

/* As cm_room_at, for memory that is far from the heap, and for a plain block that begins not far
 * below the address. It gives 0 for all else. */
CM_FAST size_t cm_room_at_a_glance(const void *address)
{
    uintptr_t shifted = (uintptr_t)address - CM_HEADER_SIZE;
    uintptr_t root = shifted >> (CM_CELL_SHIFT + CM_MAP_LEAF_BITS);
    size_t cell = (shifted >> CM_CELL_SHIFT) % (1U << CM_MAP_LEAF_BITS);
    if (CM_UNLIKELY(root >= CM_MAP_ROOTS))
        return 0;
    /* A mapped block may have the entry of the cell before, which for cell 0 is in another leaf. */
    const cm_map_entry *leaf = __atomic_load_n(&cm_address_map[root], __ATOMIC_ACQUIRE);
    if (leaf == NULL)
        return CM_LIKELY(cell != 0) ? CM_UNBOUNDED : 0;
    cm_map_entry entry = __atomic_load_n(&leaf[cell], __ATOMIC_ACQUIRE);
    if (CM_LIKELY(entry > 0))
        return cm_room_in_region((const cm_os_region *)entry, shifted);
    return entry == 0 && cell != 0 && __atomic_load_n(&leaf[cell - 1], __ATOMIC_RELAXED) >= 0
               ? CM_UNBOUNDED
               : 0;
}

#endif
