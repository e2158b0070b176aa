#include "malloc/inspect/census.h"

#include "malloc/cache/thread.h"
#include "malloc/debug/debug.h"
#include "malloc/debug/quarantine.h"
#include "malloc/inspect/walk.h"
#include "malloc/mapped/mapped.h"

/* The linker defines these around the section of CM_GLOBAL. */
extern CM_HIDDEN char globals_begin[] __asm__("__start_coalmine_state");
extern CM_HIDDEN char globals_end[] __asm__("__stop_coalmine_state");

void cm_census_blocks(void (*visit)(const cm_live_block *block, void *context), void *context)
{
    size_t no_limit = SIZE_MAX;
    for (cm_block block = {0}; cm_next_live_block(&block, &no_limit);) {
        cm_live_block found = {block.bytes, block.header.size, 0};
        bool live = cm_origin_of(block.header.facts) != CM_FROM_DEBUG;
        cm_stack_id freed_by;
        if (!live)
            cm_debug_read(block.bytes, &found, &live, &freed_by);
        if (live)
            visit(&found, context);
    }
    size_t position = 0;
    for (const cm_mapping *mapping; (mapping = cm_next_live_mapping(&position)) != NULL;)
        visit(&(cm_live_block){mapping->block, mapping->size, mapping->allocated_by}, context);
}

void cm_census_own_memory(cm_memory_visitor *visit, void *context)
{
    visit(globals_begin, (size_t)(globals_end - globals_begin), context);
    for (const cm_os_region *region = NULL; (region = cm_next_region(region)) != NULL;) {
        visit(region->base, region->size + CM_SETTINGS->page_size, context);
        visit(region, region->state_size, context);
    }
    for (const cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;) {
        if (arena->shelf != NULL)
            visit(arena->shelf, sizeof(cm_shelf), context);
    }
    cm_map_own_memory(visit, context);
    cm_threads_own_memory(visit, context);
    cm_mapped_own_memory(visit, context);
    cm_frames_own_memory(visit, context);
}
