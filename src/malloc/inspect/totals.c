#include "malloc/inspect/totals.h"

#include "malloc/cache/thread.h"
#include "malloc/debug/debug.h"
#include "malloc/mapped/mapped.h"

static size_t bytes_in_caches(void)
{
    size_t bytes = 0;
    const struct cm_tenancy *place = NULL;
    cm_take_lock(CM_REGISTRY_LOCK, 0);
    for (const cm_cache *cache = NULL; (cache = cm_next_cache(cache, &place)) != NULL;)
        bytes += cm_cache_bytes(cache);
    cm_drop_lock(CM_REGISTRY_LOCK, 0);
    return bytes;
}

/* Returns the bytes of the freed blocks that the arena holds back. */
static size_t add_arena(cm_malloc_totals *totals, const cm_arena *arena)
{
    cm_arena_lock(arena);
    totals->region_bytes += arena->space.granules * CM_GRANULE;
    totals->region_used_bytes += arena->space.used_granules * CM_GRANULE;
    totals->blocks_placed += arena->blocks_placed;
    totals->returned_bytes += arena->residency.returned_bytes;
    size_t held = arena->shelf != NULL ? arena->shelf->bytes : 0;
    const cm_waiting_room *room = &arena->waiting;
    for (uint32_t position = room->front; position != room->back; position++)
        held += cm_granules_for(room->slots[position % CM_WAITING_SLOTS].size) * CM_GRANULE;
    cm_arena_unlock(arena);
    return held;
}

cm_totals cm_count_totals(void)
{
    if (cm_is_reentered())
        return (cm_totals){0};
    cm_mapped_totals mapped = cm_mapped_count();
    cm_totals totals = {.published = {.arenas = cm_arena_count(),
                                      .mapped_blocks = mapped.blocks,
                                      .mapped_bytes = mapped.pages,
                                      .faults = cm_faults_reported()},
                        .program_bytes = mapped.other_bytes,
                        .large_blocks = mapped.large_blocks,
                        .large_bytes = mapped.large_pages};
    size_t held = bytes_in_caches();
    for (const cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;)
        held += add_arena(&totals.published, arena);
    size_t used = totals.published.region_used_bytes;
    totals.program_bytes +=
        cm_is_debugging() ? cm_debug_live_bytes() : used - cm_at_most(held, used);
    return totals;
}
