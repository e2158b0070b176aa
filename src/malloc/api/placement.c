#include "malloc/api/placement.h"

#include "malloc/arena/idle.h"
#include "malloc/cache/plain.h"
#include "malloc/cache/waiting.h"
#include "malloc/debug/debug.h"
#include "os/pages.h"

void cm_note_mapped_growth(const cm_call *call, size_t size)
{
    if (size >= CM_LARGE_SIZE / 2)
        cm_idle_make_way(call->arena, size);
}

/* With `creeping`, the block is placed so that it can grow a good way without moving. */
static char *place_in_region(const cm_call *call, cm_request request, bool creeping)
{
    if (cm_is_debugging())
        return cm_debug_allocate(call, &request, creeping ? request.size / 4 : 0);
    /* Aligned, it mostly has a gap behind it that no other creeping block fits. A gap of many pages
     * costs no memory, so there it can be as long as the block. */
    if (creeping && request.size >= CM_SMALL_SIZES && request.size < CM_LARGE_SIZE)
        request.alignment = ((size_t)2 << (63 - __builtin_clzl(request.size + CM_GRANULE))) /
                            (request.size < 8 * CM_SETTINGS->page_size ? 8 : 1);
    return cm_plain_allocate(call, &request, call->origin);
}

static char *place(const cm_call *call, const cm_request *request, cm_placement placement)
{
    size_t extent = request->size > request->alignment ? request->size : request->alignment;
    char *block = NULL;
    if ((placement.guarded || extent >= CM_LARGE_SIZE) && call->cache != NULL) {
        size_t fresh = 0;
        block = cm_mapped_allocate(call, request, placement, &fresh);
        cm_note_mapped_growth(call, fresh);
    }
    if (block != NULL || extent > CM_MAX_PLAIN_SIZE)
        return block;
    block = place_in_region(call, *request, placement.creeping);
    if (call->cache != NULL)
        cm_mapped_drop_spares(cm_idle_collect_growth(call->arena));
    return block;
}

/* When no more can be mapped, another thread's arena may still have room. */
static char *place_in_any_arena(cm_call call, const cm_request *request, bool guarded)
{
    char *block = place(&call, request, (cm_placement){.guarded = guarded});
    for (size_t arena = 0; block == NULL && arena < cm_arena_count(); arena++) {
        call.arena = &cm_arenas[arena];
        block = place(&call, request, (cm_placement){0});
    }
    return block;
}

static void flush_what_is_held(const cm_call *call)
{
    cm_cache_flush(call);
    for (cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;) {
        cm_cache_clear_shelf(call, arena);
        cm_waiting_flush(call, arena);
    }
}

static void drop_what_is_idle(void)
{
    cm_mapped_drop_spares(SIZE_MAX);
    for (size_t arena = 0; arena < cm_arena_count(); arena++)
        cm_arena_drop_empty_regions(&cm_arenas[arena]);
}

/* Emptying the quarantines blinds the checks, so it is not done for a request that would fail
 * anyway. At best, it gives back the regions that only held blocks keep from being empty. */
static bool quarantines_could_help(size_t size)
{
    const size_t in_caches = (size_t)4 << 20;
    size_t most = cm_mapped_count().held_bytes + in_caches +
                  (cm_is_debugging() ? cm_at_most(CM_OPTIONS->quarantine, SIZE_MAX / 4) : 0);
    for (const cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;) {
        cm_arena_lock(arena);
        most += (arena->space.granules - arena->space.used_granules) * CM_GRANULE +
                arena->waiting.bytes;
        cm_arena_unlock(arena);
    }
    return size <= most || cm_os_could_map(cm_whole_pages(size - most));
}

bool cm_empty_quarantines_for(const cm_call *call, size_t size)
{
    if (!quarantines_could_help(size))
        return false;
    cm_debug_flush(call);
    cm_mapped_release_freed();
    flush_what_is_held(call);
    drop_what_is_idle();
    return true;
}

char *cm_place_block(const cm_call *call, const cm_request *request, cm_placement placement)
{
    /* No system has the address space. */
    const size_t beyond_reach = (size_t)1 << (CM_ADDRESS_BITS - 1);
    if (request->size >= beyond_reach || request->alignment >= beyond_reach)
        return NULL;
    char *block = place(call, request, placement);
    if (block != NULL || call->cache == NULL)
        return block;
    drop_what_is_idle();
    block = place_in_any_arena(*call, request, placement.guarded);
    if (block == NULL && cm_empty_quarantines_for(call, request->size + request->alignment))
        block = place_in_any_arena(*call, request, placement.guarded);
    return block;
}

size_t cm_trim(const cm_call *call)
{
    flush_what_is_held(call);
    size_t returned = cm_mapped_drop_spares(SIZE_MAX);
    for (cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;)
        returned += cm_idle_return_all(arena);
    return returned;
}
