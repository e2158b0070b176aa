/* A region mapped from the system, and the map from any address to its region.
 *
 * The granules and the index are separate mappings, each between closed pages.
 * A region is aligned to, and a multiple of, one tract. */
#ifndef COALMINE_MALLOC_ARENA_REGION_H
#define COALMINE_MALLOC_ARENA_REGION_H

#include "heap/space.h"
#include "malloc/state/settings.h"

/* A tract is the size of a huge page on the usual 4 KiB systems. */
enum { CM_TRACT_SHIFT = 21, CM_TRACT_SIZE = 1 << CM_TRACT_SHIFT };

/* Unless it is asked to, mmap gives no address above 48 bits. */
enum { CM_ADDRESS_BITS = 48, CM_MAP_LEAF_BITS = 14 };
enum { CM_MAP_ROOTS = 1 << (CM_ADDRESS_BITS - CM_TRACT_SHIFT - CM_MAP_LEAF_BITS) };

typedef struct cm_tract {
    uint8_t resident_chunks;
    bool huge;
} cm_tract;

/* Heads the index's mapping. Aligned so that the segments, which every free
 * reads, do not share a cache line with what the arena writes here. */
typedef struct cm_os_region {
    _Alignas(64) cm_region heap;
    _Alignas(64) char *base; /* heap.data, less the header size. */
    size_t size;
    struct cm_arena *arena;
    uint8_t *chunk_states; /* See residency.h. */
    cm_tract *tracts;
    struct cm_os_region *older; /* In the same arena. */
    size_t state_size;          /* Of the mapping that this heads. */
    _Alignas(64) cm_segment segments[];
} cm_os_region;

extern CM_HIDDEN cm_os_region **cm_region_map[CM_MAP_ROOTS];

/* Maps a region of `size` bytes that is one run, or returns NULL. */
cm_os_region *cm_region_create(struct cm_arena *arena, size_t size);
void cm_region_destroy(cm_os_region *region);

static inline cm_os_region *cm_os_region_of(cm_region *region)
{
    return (cm_os_region *)region;
}

/* The region in which `pointer` could be a block, or NULL. Touches nothing but
 * the map. A region's first block is one granule above its base. */
static inline cm_os_region *cm_region_for(const void *pointer)
{
    uintptr_t tract = ((uintptr_t)pointer - CM_GRANULE) >> CM_TRACT_SHIFT;
    if (CM_UNLIKELY(tract >> CM_MAP_LEAF_BITS >= CM_MAP_ROOTS))
        return NULL;
    cm_os_region **leaf =
        __atomic_load_n(&cm_region_map[tract >> CM_MAP_LEAF_BITS], __ATOMIC_ACQUIRE);
    if (CM_UNLIKELY(leaf == NULL))
        return NULL;
    return __atomic_load_n(&leaf[tract % (1U << CM_MAP_LEAF_BITS)], __ATOMIC_ACQUIRE);
}

static inline cm_granules cm_first_granule_of(const cm_os_region *region, const void *block)
{
    return (cm_granules)(((uintptr_t)block - CM_GRANULE - (uintptr_t)region->base) / CM_GRANULE);
}

/* Whether the index has a block at `pointer`. Needs no lock. */
static inline bool cm_region_has_block(const cm_os_region *region, const void *pointer)
{
    cm_granules granule = cm_first_granule_of(region, pointer);
    uint64_t starts = CM_LOAD_SHARED(&region->segments[granule / CM_SEGMENT_GRANULES].start);
    return (uintptr_t)pointer % CM_GRANULE == 0 && (starts >> granule % CM_SEGMENT_GRANULES & 1);
}

#endif
