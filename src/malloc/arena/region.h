/* A region mapped from the system.
 *
 * The granules and the index are separate mappings, each between closed pages.
 * A region is aligned to, and a multiple of, one cell of the address map. */
#ifndef COALMINE_MALLOC_ARENA_REGION_H
#define COALMINE_MALLOC_ARENA_REGION_H

#include "heap/space.h"
#include "malloc/state/address_map.h"

/* A tract is the size of a huge page on the usual 4 KiB systems. */
enum { CM_TRACT_SHIFT = 21, CM_TRACT_SIZE = 1 << CM_TRACT_SHIFT };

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
    /* For each chunk, the first granule of the long block that reaches into it, if one does. */
    cm_granules *long_blocks;
    cm_tract *tracts;
    struct cm_os_region *older; /* In the same arena. */
    size_t ever_used;           /* No block has had a byte beyond this many. */
    size_t state_size;          /* Of the mapping that this heads. */
    /* The index's tree follows these, so a segment or two past the last may be read. */
    _Alignas(64) cm_segment segments[];
} cm_os_region;

/* Smaller chunks are pinned by fewer blocks; larger ones need fewer system calls. */
static inline size_t cm_chunk_size(void)
{
    const size_t preferred = 16 << 10;
    return CM_SETTINGS->page_size > preferred ? CM_SETTINGS->page_size : preferred;
}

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
    cm_map_entry entry = cm_map_entry_at((uintptr_t)pointer - CM_GRANULE);
    return CM_LIKELY(entry > 0) ? (cm_os_region *)entry : NULL;
}

/* The region that has `address` in one of its granules, or NULL. */
static inline cm_os_region *cm_region_around(const void *address)
{
    return cm_region_for((const void *)((uintptr_t)address + CM_GRANULE - CM_HEADER_SIZE));
}

/* The block that `address` is part of, or NULL. It needs no lock, and takes bounded time. */
char *cm_region_block_around(const cm_os_region *region, const void *address);

/* Keeps that time bounded, for a block of which the granules from `from` on are new. */
void cm_region_note_block(cm_os_region *region, cm_span block, cm_granules from);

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
