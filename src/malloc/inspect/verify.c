#include "malloc/inspect/verify.h"

#include "malloc/arena/diagnose.h"
#include "malloc/cache/thread.h"
#include "malloc/cache/waiting.h"
#include "malloc/debug/debug.h"
#include "malloc/inspect/walk.h"
#include "malloc/mapped/mapped.h"

/* Reads only the seals: the program may have protected the pages of the block itself. */
static void verify_block(const cm_call *call, const cm_block *block)
{
    if (cm_is_debugging())
        cm_debug_verify(call, block);
    else if (block->header.damage != NULL ||
             cm_tail_damage(CM_KEY, block->bytes, block->header.size) != NULL)
        cm_diagnose_pointer(call, cm_os_region_of(block->place.region), block->bytes, CM_TO_USE);
}

void cm_verify_blocks(const cm_call *call, size_t most_blocks)
{
    /* Another thread's signal handler may be halfway through a block. Its free will check it. */
    bool reserve_is_busy = __atomic_load_n(&cm_reserve_callers, __ATOMIC_ACQUIRE) != 0;
    for (cm_block block = {0}; cm_next_live_block(&block, &most_blocks);) {
        if (!reserve_is_busy || cm_os_region_of(block.place.region)->arena != CM_RESERVE_ARENA)
            verify_block(call, &block);
    }
    const struct cm_tenancy *place = NULL;
    for (const cm_cache *cache = NULL; (cache = cm_next_cache(cache, &place)) != NULL;)
        cm_cache_verify(call, cache);
    for (const cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;) {
        cm_cache_verify_shelf(call, arena);
        cm_waiting_verify(call, arena);
    }
    cm_mapped_verify(call);
}

bool cm_verify_indexes(const cm_call *call)
{
    for (const cm_os_region *region = NULL; (region = cm_next_region(region)) != NULL;) {
        const cm_index *index = &region->heap.index;
        for (size_t segment = 0; segment < cm_segments_for(index->length); segment++) {
            if (!cm_index_segment_holds(index, segment) ||
                (segment == 0 && !cm_space_region_holds_together(&region->heap))) {
                cm_call_fail(call, &(cm_report){.kind = CM_MISUSE_CORRUPT_INDEX,
                                                .address = &index->segments[segment]});
                return false;
            }
        }
    }
    return true;
}
