#include "malloc/inspect/survey.h"

#include "malloc/api/entry.h"
#include "malloc/arena/diagnose.h"
#include "malloc/arena/shelf.h"
#include "malloc/cache/plain.h"
#include "malloc/cache/thread.h"
#include "malloc/debug/debug.h"
#include "malloc/inspect/census.h"
#include "malloc/mapped/mapped.h"
#include "malloc/mapped/table.h"

/* The linker defines these around the section of CM_GLOBAL. */
extern CM_HIDDEN char globals_begin[] __asm__("__start_coalmine_state");
extern CM_HIDDEN char globals_end[] __asm__("__stop_coalmine_state");

/* The order here is the order in which any thread may nest these locks. */
void cm_lock_everything(void)
{
    cm_threads_lock();
    cm_mapped_lock();
    for (size_t arena = 0; arena < cm_arena_count(); arena++)
        cm_lock_acquire(&cm_arenas[arena].lock);
    cm_lock_set_all_held(true);
}

void cm_unlock_everything(void)
{
    cm_lock_set_all_held(false);
    for (size_t arena = 0; arena < cm_arena_count(); arena++)
        cm_lock_release(&cm_arenas[arena].lock);
    cm_mapped_unlock();
    cm_threads_unlock();
}

/* The region after `region` (the first, after NULL), over all arenas. */
static cm_os_region *next_region(const cm_os_region *region)
{
    const cm_arena *arena = region != NULL ? region->arena : cm_arenas;
    cm_region *next = cm_space_next_region(&arena->space, region != NULL ? &region->heap : NULL);
    while (next == NULL && ++arena < cm_arenas + cm_arena_count())
        next = cm_space_next_region(&arena->space, NULL);
    return cm_os_region_of(next);
}

/* Steps `*block` to the next block of any region; start with a NULL region in it. */
static bool next_block(cm_block *block)
{
    cm_os_region *region = cm_os_region_of(block->place.region);
    cm_granules from = block->place.span.end;
    for (region = region != NULL ? region : next_region(NULL); region != NULL;
         region = next_region(region), from = 0) {
        /* A run is skipped in one step, which keeps untouched index pages untouched. */
        from = cm_index_run_at(&region->heap.index, from).end;
        if (from < region->heap.index.length) {
            cm_block_read(CM_KEY, &region->heap, from, block);
            return true;
        }
    }
    return false;
}

static bool is_live(const cm_block *block)
{
    return cm_state_of(block->header.facts) == CM_STATE_LIVE;
}

/* Reads only the seals: the program may have protected the pages of the block itself. */
static void verify_block(const cm_call *call, const cm_block *block)
{
    if (CM_OPTIONS->profile != CM_PROFILE_DEFAULT)
        cm_debug_verify(call, block);
    else if (block->header.damage != NULL ||
             cm_tail_damage(CM_KEY, block->bytes, block->header.size) != NULL)
        cm_diagnose_pointer(call, cm_os_region_of(block->place.region), block->bytes, CM_TO_USE);
}

void cm_survey_verify(const cm_call *call, size_t most_blocks)
{
    for (cm_block block = {0}; most_blocks > 0 && next_block(&block); most_blocks--) {
        if (is_live(&block))
            verify_block(call, &block);
    }
    for (cm_cache *cache = cm_first_cache(); cache != NULL; cache = cache->next)
        cm_cache_verify(call, cache);
    for (size_t arena = 0; arena < cm_arena_count(); arena++)
        cm_cache_verify_shelf(call, &cm_arenas[arena]);
    cm_mapped_verify(call);
}

static bool indexes_hold(const cm_call *call)
{
    for (const cm_os_region *region = NULL; (region = next_region(region)) != NULL;) {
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

CM_EXPORT bool cm_malloc_check(void)
{
    cm_settings_require();
    const cm_call call = {.name = "cm_malloc_check"};
    cm_lock_everything();
    size_t faults_before = cm_faults_reported();
    if (indexes_hold(&call))
        cm_survey_verify(&call, SIZE_MAX);
    bool intact = cm_faults_reported() == faults_before;
    cm_unlock_everything();
    return intact;
}

CM_EXPORT cm_malloc_totals cm_malloc_stats(void)
{
    cm_malloc_totals totals = {.arenas = cm_arena_count(), .faults = cm_faults_reported()};
    for (cm_arena *arena = cm_arenas; arena < cm_arenas + totals.arenas; arena++) {
        cm_lock_acquire(&arena->lock);
        totals.region_bytes += arena->space.granules * CM_GRANULE;
        totals.region_used_bytes += arena->space.used_granules * CM_GRANULE;
        totals.blocks_placed += arena->blocks_placed;
        totals.returned_bytes += arena->residency.returned_bytes;
        cm_lock_release(&arena->lock);
    }
    cm_mapped_lock();
    for (const cm_mapping *mapping = NULL; (mapping = cm_mappings_next(mapping)) != NULL;) {
        if (mapping->state == CM_MAPPING_LIVE) {
            totals.mapped_blocks++;
            totals.mapped_bytes += mapping->pages_size;
        }
    }
    cm_mapped_unlock();
    return totals;
}

CM_EXPORT bool cm_malloc_mapping_of(const void *block, void **start, size_t *size)
{
    const cm_os_region *region = cm_region_for(block);
    if (region != NULL) {
        *start = region->base;
        *size = region->size + CM_SETTINGS->page_size;
        return true;
    }
    cm_mapped_lock();
    const cm_mapping *mapping = cm_mappings_find(block);
    bool live = mapping != NULL && mapping->state == CM_MAPPING_LIVE;
    if (live) {
        *start = mapping->pages;
        *size = mapping->pages_size;
    }
    cm_mapped_unlock();
    return live;
}

void cm_census_blocks(void (*visit)(const cm_live_block *block, void *context), void *context)
{
    for (cm_block block = {0}; next_block(&block);) {
        cm_live_block live = {block.bytes, block.header.size, 0};
        if (is_live(&block) && (cm_origin_of(block.header.facts) != CM_FROM_DEBUG ||
                                cm_debug_describe(block.bytes, &live)))
            visit(&live, context);
    }
    for (const cm_mapping *mapping = NULL; (mapping = cm_mappings_next(mapping)) != NULL;) {
        if (mapping->state == CM_MAPPING_LIVE)
            visit(&(cm_live_block){mapping->block, mapping->size, mapping->allocated_by}, context);
    }
}

void cm_census_own_memory(void (*visit)(const void *start, size_t size, void *context),
                          void *context)
{
    visit(globals_begin, (size_t)(globals_end - globals_begin), context);
    for (const cm_os_region *region = NULL; (region = next_region(region)) != NULL;) {
        visit(region->base, region->size + CM_SETTINGS->page_size, context);
        visit(region, region->state_size, context);
    }
    for (const cm_cache *cache = cm_first_cache()->next; cache != NULL; cache = cache->next)
        visit(cache, sizeof *cache, context);
    for (size_t arena = 0; arena < cm_arena_count(); arena++) {
        if (cm_arenas[arena].shelf != NULL)
            visit(cm_arenas[arena].shelf, sizeof(cm_shelf), context);
    }
    for (const cm_mapping *mapping = NULL; (mapping = cm_mappings_next(mapping)) != NULL;)
        visit(mapping->reservation, mapping->reservation_size, context);

    size_t size;
    const void *storage = cm_mappings_storage(&size);
    if (storage != NULL)
        visit(storage, size, context);
    storage = cm_debug_quarantine_storage(&size);
    if (storage != NULL)
        visit(storage, size, context);
}
