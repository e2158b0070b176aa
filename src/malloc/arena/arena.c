#include "malloc/arena/arena.h"

#include "malloc/arena/idle.h"

enum {
    /* Regions double up to here. Then they grow slowly, so that under an
     * address-space limit the unused part of one starves nothing else. */
    DOUBLING_LIMIT = 16 << 20,
    MAX_REGION_SIZE = 1 << 30,
};

CM_GLOBAL cm_arena cm_arenas[CM_MAX_LANES + 1];
CM_GLOBAL size_t cm_reserve_callers;

cm_arena *cm_next_arena(const cm_arena *arena)
{
    size_t next = arena != NULL ? (size_t)(arena - cm_arenas) + 1 : 0;
    if (next < cm_arena_count())
        return &cm_arenas[next];
    bool reserve_used = __atomic_load_n(&CM_RESERVE_ARENA->newest, __ATOMIC_RELAXED) != NULL;
    return reserve_used && arena != CM_RESERVE_ARENA ? CM_RESERVE_ARENA : NULL;
}

static cm_rank rank_of(const cm_arena *arena)
{
    return arena == CM_RESERVE_ARENA ? CM_RESERVE_LOCK : CM_ARENA_LOCK;
}

void cm_arena_lock(const cm_arena *arena)
{
    cm_take_lock(rank_of(arena), (size_t)(arena - cm_arenas));
}

void cm_arena_unlock(const cm_arena *arena)
{
    cm_drop_lock(rank_of(arena), (size_t)(arena - cm_arenas));
}

static size_t preferred_region_size(const cm_arena *arena)
{
    size_t total = arena->space.granules * CM_GRANULE;
    if (total <= DOUBLING_LIMIT)
        return total;
    size_t share = total / 4 < MAX_REGION_SIZE ? total / 4 : MAX_REGION_SIZE;
    return share > DOUBLING_LIMIT ? share : DOUBLING_LIMIT;
}

static bool grow(cm_arena *arena, cm_granules need)
{
    size_t least = cm_align_up(cm_bytes_in(need), CM_CELL_SIZE);
    for (size_t wanted = preferred_region_size(arena);; wanted /= 2) {
        size_t size = wanted > least ? cm_align_up(wanted, CM_CELL_SIZE) : least;
        cm_os_region *region = cm_region_create(arena, size);
        if (region != NULL) {
            region->heap.rank = arena->newest != NULL ? arena->newest->heap.rank + 1 : 0;
            region->older = arena->newest;
            __atomic_store_n(&arena->newest, region, __ATOMIC_RELAXED);
            cm_space_add(&arena->space, &region->heap);
            return true;
        }
        if (size == least)
            return false;
    }
}

static bool make_room(cm_arena *arena, cm_granules need)
{
    cm_assert_locked(rank_of(arena));
    return cm_space_longest(&arena->space) >= need || grow(arena, need);
}

static void unlock_after_taking(cm_arena *arena)
{
    cm_idle_note_taking(arena);
    cm_arena_unlock(arena);
}

static void unlock_after_giving(cm_arena *arena)
{
    bool too_much = cm_idle_note_giving(arena);
    cm_arena_unlock(arena);
    if (too_much)
        cm_idle_return_excess(arena);
}

char *cm_arena_take(cm_arena *arena, size_t size, size_t alignment, size_t *written)
{
    cm_granules need = cm_run_needed_for(size, alignment);
    char *block = NULL;
    cm_arena_lock(arena);
    cm_place run = make_room(arena, need) ? cm_space_first_fit(&arena->space, need) : (cm_place){0};
    if (run.region != NULL) {
        cm_place place =
            cm_space_take(&arena->space, run, (cm_granules)cm_granules_for(size), alignment);
        *written = cm_residency_note_taken(&arena->residency, place, cm_span_length(place.span));
        cm_region_note_block(cm_os_region_of(place.region), place.span, place.span.begin + 1);
        arena->blocks_placed++;
        block = cm_block_at(place);
    }
    unlock_after_taking(arena);
    return block;
}

size_t cm_arena_take_batch(cm_arena *arena, cm_granules length, size_t alignment, char **blocks,
                           size_t count)
{
    size_t taken = 0;
    cm_granules need = length + (cm_granules)cm_slack_for(alignment);
    cm_arena_lock(arena);
    while (taken < count && make_room(arena, need)) {
        cm_space *space = &arena->space;
        cm_place row =
            need == length
                ? cm_space_take_row(space, length, (cm_granules)(count - taken))
                : cm_space_take(space, cm_lowest_run_under(space->root, need), length, alignment);
        cm_residency_note_taken(&arena->residency, row, length);
        for (; row.span.begin < row.span.end; row.span.begin += length)
            blocks[taken++] = cm_block_at(row);
    }
    arena->blocks_placed += taken;
    unlock_after_taking(arena);
    return taken;
}

static void give(cm_os_region *region, cm_span span)
{
    cm_assert_locked(rank_of(region->arena));
    cm_place place = {&region->heap, span};
    cm_span run = cm_space_give(&region->arena->space, place);
    if (cm_bytes_in(cm_span_length(run)) >= cm_chunk_size())
        cm_residency_note_given(&region->arena->residency, place, run);
}

void cm_arena_give_batch(char *const *blocks, size_t count, cm_granules length)
{
    cm_arena *locked = NULL;
    for (size_t next = 0; next < count;) {
        /* Neighbours are often freed one after another, upwards or downwards. */
        char *low = blocks[next++];
        char *high = low + cm_bytes_in(length);
        for (; next < count; next++) {
            if (blocks[next] == high)
                high += cm_bytes_in(length);
            else if (blocks[next] + cm_bytes_in(length) == low)
                low = blocks[next];
            else
                break;
        }
        cm_os_region *region = cm_region_for(low);
        if (locked == NULL || region->arena != locked) {
            if (locked != NULL)
                unlock_after_giving(locked);
            locked = region->arena;
            cm_arena_lock(locked);
        }
        give(region,
             (cm_span){cm_first_granule_of(region, low), cm_first_granule_of(region, high)});
    }
    if (locked != NULL)
        unlock_after_giving(locked);
}

void cm_arena_shorten(char *block, cm_granules old_length, cm_granules length)
{
    cm_os_region *region = cm_region_for(block);
    cm_granules begin = cm_first_granule_of(region, block);
    cm_arena *arena = region->arena;
    cm_arena_lock(arena);
    give(region, (cm_span){begin + length, begin + old_length});
    unlock_after_giving(arena);
}

bool cm_arena_lengthen(char *block, cm_granules old_length, cm_granules length)
{
    cm_os_region *region = cm_region_for(block);
    cm_granules begin = cm_first_granule_of(region, block);
    cm_arena *arena = region->arena;
    cm_arena_lock(arena);
    bool lengthened = cm_space_lengthen(
        &arena->space, (cm_place){&region->heap, {begin, begin + old_length}}, length);
    if (lengthened) {
        /* A small block that came in a row has no note yet. */
        cm_region_note_block(region, (cm_span){begin, begin + length},
                             begin + (old_length > 2 * CM_SEGMENT_GRANULES ? old_length : 1));
        cm_residency_note_taken(&arena->residency,
                                (cm_place){&region->heap, {begin + old_length, begin + length}},
                                length);
    }
    unlock_after_taking(arena);
    return lengthened;
}

void cm_arena_drop_empty_regions(cm_arena *arena)
{
    cm_arena_lock(arena);
    cm_residency_trim(&arena->residency, arena->newest, 0);
    /* A space cannot lose a region, so it is built anew from those that stay. */
    arena->space = (cm_space){.used_granules = arena->space.used_granules};
    for (cm_os_region **link = &arena->newest; *link != NULL;) {
        cm_os_region *region = *link;
        if (cm_index_longest(&region->heap.index) == region->heap.index.length) {
            __atomic_store_n(link, region->older, __ATOMIC_RELAXED);
            cm_residency_forget(&arena->residency, region);
            cm_region_destroy(region);
        } else {
            cm_space_add(&arena->space, &region->heap);
            link = &region->older;
        }
    }
    cm_idle_note_giving(arena);
    cm_arena_unlock(arena);
}
