#include "malloc/arena/region.h"

#include "os/pages.h"
#include "os/probe.h"

/* Granules sit a header above the base, so the last one reaches into one more page. */
static size_t open_size(size_t size)
{
    return size + CM_SETTINGS->page_size;
}

static char *map_granules(size_t size)
{
    size_t page = CM_SETTINGS->page_size;
    /* Aligning takes address space for a moment, which counts against a limit on locked memory. */
    size_t alignment = size >= (size_t)2 * CM_TRACT_SIZE ? CM_TRACT_SIZE : CM_CELL_SIZE;
    size_t reserved_size = alignment + open_size(size) + page;
    char *reserved = cm_os_reserve(reserved_size);
    if (reserved == NULL)
        return NULL;
    char *base = reserved + page + cm_padding_to(reserved + page, alignment);
    if (!cm_os_open(base, open_size(size))) {
        cm_os_unmap(reserved, reserved_size);
        return NULL;
    }
    char *end = base + open_size(size) + page;
    cm_os_unmap(reserved, (size_t)(base - page - reserved));
    cm_os_unmap(end, (size_t)(reserved + reserved_size - end));
    /* Where the system gives huge pages unasked, residency.c still decides. */
    cm_os_advise_huge(base, open_size(size), false);
    return base;
}

cm_os_region *cm_region_create(struct cm_arena *arena, size_t size)
{
    cm_granules length = (cm_granules)(size / CM_GRANULE);
    size_t index_size = cm_index_storage_size(length);
    size_t tracts_size = (size / CM_TRACT_SIZE + 1) * sizeof(cm_tract);
    size_t chunks = size / cm_chunk_size() + 1;
    size_t state_size = cm_whole_pages(sizeof(cm_os_region) + index_size +
                                       chunks * sizeof(cm_granules) + tracts_size + chunks);

    cm_os_region *region = cm_os_map_fenced(state_size);
    if (region == NULL)
        return NULL;
    region->base = map_granules(size);
    if (region->base == NULL) {
        cm_os_unmap_fenced(region, state_size);
        return NULL;
    }
    region->size = size;
    region->state_size = state_size;
    region->arena = arena;
    region->long_blocks = (cm_granules *)((char *)region->segments + index_size);
    region->tracts = (cm_tract *)(region->long_blocks + chunks);
    region->chunk_states = (uint8_t *)region->tracts + tracts_size;
    region->heap.data = region->base + CM_HEADER_SIZE;
    cm_index_init(&region->heap.index, region->segments, length);
    if (!cm_map_enter(region->base, size, (cm_map_entry)region)) {
        cm_region_destroy(region);
        return NULL;
    }
    return region;
}

void cm_region_destroy(cm_os_region *region)
{
    cm_map_erase(region->base, region->size, (cm_map_entry)region);
    cm_os_unmap_fenced(region->base, open_size(region->size));
    cm_os_unmap_fenced(region, region->state_size);
}

/* A block that begins no more segments than this before a chunk is found without a note. */
enum { SEGMENTS_SEARCHED_BEFORE_CHUNK = 2 };

static cm_granules granules_in_chunk(void)
{
    return (cm_granules)(cm_chunk_size() / CM_GRANULE);
}

void cm_region_note_block(cm_os_region *region, cm_span block, cm_granules from)
{
    unsigned shift = (unsigned)__builtin_ctz(granules_in_chunk());
    for (size_t chunk = ((from - 1) >> shift) + 1; chunk << shift < block.end; chunk++)
        __atomic_store_n(&region->long_blocks[chunk], block.begin, __ATOMIC_RELAXED);
}

char *cm_region_block_around(const cm_os_region *region, const void *address)
{
    cm_granules granule = cm_granule_of(&region->heap, address);
    size_t segment = granule / CM_SEGMENT_GRANULES;
    if ((cm_peek_word((uintptr_t)&region->segments[segment].used) & cm_bit_of(granule)) == 0)
        return NULL;
    size_t chunk_segment = (granule & ~(granules_in_chunk() - 1)) / CM_SEGMENT_GRANULES;
    size_t lowest = chunk_segment - cm_at_most(chunk_segment, SEGMENTS_SEARCHED_BEFORE_CHUNK);
    cm_bits starts =
        CM_LOAD_SHARED(&region->segments[segment].start) & (cm_bit_of(granule) * 2 - 1);
    while (starts == 0 && segment > lowest)
        starts = CM_LOAD_SHARED(&region->segments[--segment].start);
    cm_granules begin = starts != 0
                            ? (cm_granules)(segment * CM_SEGMENT_GRANULES + 63) -
                                  (cm_granules)__builtin_clzll(starts)
                            : __atomic_load_n(&region->long_blocks[granule / granules_in_chunk()],
                                              __ATOMIC_RELAXED);
    return cm_granule_address(&region->heap, begin) + CM_HEADER_SIZE;
}
