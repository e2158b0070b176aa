#include "malloc/inspect/walk.h"

#include "malloc/arena/arena.h"

cm_os_region *cm_next_region(const cm_os_region *region)
{
    const cm_arena *arena = region != NULL ? region->arena : cm_arenas;
    cm_region *next = cm_space_next_region(&arena->space, region != NULL ? &region->heap : NULL);
    while (next == NULL && (arena = cm_next_arena(arena)) != NULL)
        next = cm_space_next_region(&arena->space, NULL);
    return cm_os_region_of(next);
}

static bool next_block(cm_block *block)
{
    cm_os_region *region = cm_os_region_of(block->place.region);
    cm_granules from = block->place.span.end;
    for (region = region != NULL ? region : cm_next_region(NULL); region != NULL;
         region = cm_next_region(region), from = 0) {
        /* A run is skipped in one step, which keeps untouched index pages untouched. */
        from = cm_index_run_at(&region->heap.index, from).end;
        if (from < region->heap.index.length) {
            cm_block_read(CM_KEY, &region->heap, from, block);
            return true;
        }
    }
    return false;
}

bool cm_next_live_block(cm_block *block, size_t *budget)
{
    while (*budget > 0 && next_block(block)) {
        --*budget;
        if (cm_state_of(block->header.facts) == CM_STATE_LIVE)
            return true;
    }
    return false;
}
