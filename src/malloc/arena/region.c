#include "malloc/arena/region.h"

#include "malloc/arena/residency.h"
#include "os/pages.h"

CM_GLOBAL cm_os_region **cm_region_map[CM_MAP_ROOTS];

/* Granules sit a header above the base, so the last one reaches into one more page. */
static size_t open_size(size_t size)
{
    return size + CM_SETTINGS->page_size;
}

static char *map_granules(size_t size)
{
    size_t page = CM_SETTINGS->page_size;
    size_t reserved_size = CM_TRACT_SIZE + open_size(size) + page;
    char *reserved = cm_os_reserve(reserved_size, true);
    if (reserved == NULL)
        return NULL;
    char *base = reserved + page + cm_padding_to(reserved + page, CM_TRACT_SIZE);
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

static cm_os_region **leaf_for(uintptr_t tract)
{
    const size_t leaf_size = sizeof(cm_os_region *) << CM_MAP_LEAF_BITS;
    cm_os_region ***root = &cm_region_map[tract >> CM_MAP_LEAF_BITS];
    cm_os_region **leaf = __atomic_load_n(root, __ATOMIC_ACQUIRE);
    if (leaf != NULL)
        return leaf;
    cm_os_region **made = cm_os_map_fenced(leaf_size);
    if (made == NULL ||
        __atomic_compare_exchange_n(root, &leaf, made, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
        return made;
    cm_os_unmap_fenced(made, leaf_size); /* Another arena was first. */
    return leaf;
}

/* Stops at the first tract that it cannot map; undoing it stops there too. */
static bool enter_in_map(const cm_os_region *region, cm_os_region *entry)
{
    uintptr_t first = (uintptr_t)region->base >> CM_TRACT_SHIFT;
    for (uintptr_t tract = first; tract < first + region->size / CM_TRACT_SIZE; tract++) {
        cm_os_region **leaf = tract >> CM_MAP_LEAF_BITS < CM_MAP_ROOTS ? leaf_for(tract) : NULL;
        if (leaf == NULL)
            return false;
        __atomic_store_n(&leaf[tract % (1U << CM_MAP_LEAF_BITS)], entry, __ATOMIC_RELEASE);
    }
    return true;
}

cm_os_region *cm_region_create(struct cm_arena *arena, size_t size)
{
    cm_granules length = (cm_granules)(size / CM_GRANULE);
    size_t index_size = cm_index_storage_size(length);
    size_t tracts_size = (size / CM_TRACT_SIZE + 1) * sizeof(cm_tract);
    size_t chunks = size / cm_chunk_size() + 1;
    size_t state_size = cm_whole_pages(sizeof(cm_os_region) + index_size + tracts_size + chunks);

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
    region->tracts = (cm_tract *)((char *)region->segments + index_size);
    region->chunk_states = (uint8_t *)region->tracts + tracts_size;
    region->heap.data = region->base + CM_HEADER_SIZE;
    cm_index_init(&region->heap.index, region->segments, length);
    if (!enter_in_map(region, region)) {
        cm_region_destroy(region);
        return NULL;
    }
    return region;
}

void cm_region_destroy(cm_os_region *region)
{
    enter_in_map(region, NULL);
    cm_os_unmap_fenced(region->base, open_size(region->size));
    cm_os_unmap_fenced(region, region->state_size);
}
