#include "malloc/inspect/bounds.h"

#include "malloc/cache/fast_seal.h"
#include "malloc/debug/debug.h"
#include "malloc/mapped/mapping.h"

static cm_bounds bounds_in_region(const cm_os_region *region, const void *address)
{
    const char *block = cm_region_block_around(region, address);
    if (block == NULL)
        return (cm_bounds){.kind = CM_IN_NO_BLOCK};
    uint64_t header = cm_header_load(block);
    uint32_t pad = cm_pad_for(CM_KEY, block);
    cm_bounds bounds = {.kind = CM_IN_LIVE_BLOCK, .block = {block, cm_size_field(header), 0}};
    if (!cm_header_is(header, pad, CM_STATE_LIVE)) {
        /* A freed frame no longer says where its block was. */
        cm_bounds_kind freed = cm_is_debugging() ? CM_IN_NO_BLOCK : CM_IN_FREED_BLOCK;
        bounds.kind = cm_header_is(header, pad, CM_STATE_FREED) ? freed : CM_IN_DAMAGED_BLOCK;
    } else if (cm_origin_of((cm_facts)header) == CM_FROM_DEBUG) {
        bool live;
        bounds.kind = !cm_debug_read(block, &bounds.block, &live, &bounds.freed_by)
                          ? CM_IN_DAMAGED_BLOCK
                      : live ? CM_IN_LIVE_BLOCK
                             : CM_IN_FREED_BLOCK;
    }
    return bounds;
}

cm_bounds cm_bounds_at(const void *address)
{
    const cm_os_region *region = cm_region_around(address);
    if (region != NULL)
        return bounds_in_region(region, address);
    const cm_mapping *mapping = cm_mapping_around(address);
    if (mapping == NULL)
        return (cm_bounds){.kind = CM_NOT_THE_HEAPS};
    return (cm_bounds){mapping->state == CM_MAPPING_LIVE ? CM_IN_LIVE_BLOCK : CM_IN_FREED_BLOCK,
                       {mapping->block, mapping->size, mapping->allocated_by},
                       mapping->freed_by};
}

/* The long block that reaches into the chunk is the likeliest. Its note may be stale. */
static size_t room_in_noted_block(const cm_os_region *region, const void *address)
{
    size_t chunk =
        ((uintptr_t)address - (uintptr_t)region->heap.data) >> __builtin_ctzl(cm_chunk_size());
    cm_granules first = __atomic_load_n(&region->long_blocks[chunk], __ATOMIC_RELAXED);
    const char *block = cm_granule_address(&region->heap, first) + CM_HEADER_SIZE;
    return cm_region_has_block(region, block)
               ? cm_room_in_plain_block((uintptr_t)block, (uintptr_t)address)
               : 0;
}

__attribute__((flatten)) size_t cm_room_at(const void *address)
{
    const cm_os_region *region = cm_region_around(address);
    size_t room = region != NULL && !cm_is_debugging() ? room_in_noted_block(region, address) : 0;
    if (room != 0)
        return room;
    cm_bounds bounds = cm_bounds_at(address);
    return cm_room_in(&bounds, address);
}
