#include "malloc/arena/arena.h"

#include "malloc/mapped/mapped.h"
#include "os/process.h"

enum {
    /* Threads are moved between processors, so two may share an arena by chance. */
    ARENAS_PER_PROCESSOR = 4,
    /* Regions double up to here. Then they grow slowly, so that under an
     * address-space limit the unused part of one starves nothing else. */
    DOUBLING_LIMIT = 16 << 20,
    MAX_REGION_SIZE = 1 << 30,
    GROWTH_WORTH_REPORTING = 1 << 20,
};

CM_GLOBAL cm_arena cm_arenas[CM_MAX_ARENAS];
static CM_GLOBAL size_t last_arena_used;

size_t cm_arena_count(void)
{
    return __atomic_load_n(&last_arena_used, __ATOMIC_RELAXED) + 1;
}

cm_arena *cm_arena_join(void)
{
    size_t count = cm_arena_count();
    cm_arena *quietest = cm_arenas;
    for (cm_arena *arena = cm_arenas; arena < cm_arenas + count; arena++) {
        if (arena->threads < quietest->threads)
            quietest = arena;
    }
    if (quietest->threads > 0 && count < CM_MAX_ARENAS &&
        count < (size_t)ARENAS_PER_PROCESSOR * cm_os_processor_count()) {
        quietest = &cm_arenas[count];
        /* Whoever holds every lock must hold this one too. */
        if (cm_lock_all_held())
            quietest = cm_arenas;
        else
            __atomic_store_n(&last_arena_used, count, __ATOMIC_RELAXED);
    }
    quietest->threads++;
    return quietest;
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
    size_t least = cm_align_up(cm_bytes_in(need), CM_TRACT_SIZE);
    for (size_t wanted = preferred_region_size(arena);; wanted /= 2) {
        size_t size = wanted > least ? cm_align_up(wanted, CM_TRACT_SIZE) : least;
        cm_os_region *region = cm_region_create(arena, size);
        if (region != NULL) {
            region->heap.rank = arena->newest != NULL ? arena->newest->heap.rank + 1 : 0;
            region->older = arena->newest;
            arena->newest = region;
            cm_space_add(&arena->space, &region->heap);
            return true;
        }
        if (size == least)
            return false;
    }
}

static bool make_room(cm_arena *arena, cm_granules need)
{
    return cm_space_longest(&arena->space) >= need || grow(arena, need);
}

/* Memory that the arena touches for the first time is taken from the mapped blocks' spare
 * pages, so that the two kinds of cache never add up to a higher peak. */
static void unlock_after_taking(cm_arena *arena)
{
    size_t growth = arena->residency.unreported_growth;
    if (growth >= GROWTH_WORTH_REPORTING)
        arena->residency.unreported_growth = 0;
    cm_lock_release(&arena->lock);
    if (growth >= GROWTH_WORTH_REPORTING)
        cm_mapped_drop_spares(growth);
}

static void unlock_after_giving(cm_arena *arena)
{
    size_t allowance =
        cm_residency_allowance(&arena->residency, arena->space.used_granules * CM_GRANULE);
    /* Down to half, so that each pass over the chunks pays for itself. */
    if (arena->residency.idle_bytes > allowance)
        cm_residency_trim(&arena->residency, arena->newest, allowance / 2);
    cm_lock_release(&arena->lock);
}

char *cm_arena_take(cm_arena *arena, size_t size, size_t alignment, size_t *written)
{
    cm_granules need = cm_run_needed_for(size, alignment);
    char *block = NULL;
    cm_lock_acquire(&arena->lock);
    if (make_room(arena, need)) {
        cm_place place = cm_space_take(&arena->space, cm_space_first_fit(&arena->space, need),
                                       (cm_granules)cm_granules_for(size), alignment);
        *written = cm_residency_note_taken(&arena->residency, place);
        arena->blocks_placed++;
        block = cm_block_at(place);
    }
    unlock_after_taking(arena);
    return block;
}

size_t cm_arena_take_batch(cm_arena *arena, cm_granules length, char **blocks, size_t count)
{
    size_t taken = 0;
    cm_lock_acquire(&arena->lock);
    while (taken < count && make_room(arena, length)) {
        cm_place row = cm_space_take_row(&arena->space, length, (cm_granules)(count - taken));
        cm_residency_note_taken(&arena->residency, row);
        for (; row.span.begin < row.span.end; row.span.begin += length)
            blocks[taken++] = cm_block_at(row);
    }
    arena->blocks_placed += taken;
    unlock_after_taking(arena);
    return taken;
}

static void give(cm_os_region *region, cm_span span)
{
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
        if (region->arena != locked) {
            if (locked != NULL)
                unlock_after_giving(locked);
            locked = region->arena;
            cm_lock_acquire(&locked->lock);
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
    cm_lock_acquire(&arena->lock);
    give(region, (cm_span){begin + length, begin + old_length});
    unlock_after_giving(arena);
}

bool cm_arena_lengthen(char *block, cm_granules old_length, cm_granules length)
{
    cm_os_region *region = cm_region_for(block);
    cm_granules begin = cm_first_granule_of(region, block);
    cm_arena *arena = region->arena;
    cm_lock_acquire(&arena->lock);
    bool lengthened = cm_space_lengthen(
        &arena->space, (cm_place){&region->heap, {begin, begin + old_length}}, length);
    if (lengthened)
        cm_residency_note_taken(&arena->residency,
                                (cm_place){&region->heap, {begin + old_length, begin + length}});
    unlock_after_taking(arena);
    return lengthened;
}

size_t cm_arena_trim(cm_arena *arena)
{
    cm_lock_acquire(&arena->lock);
    size_t returned_before = arena->residency.returned_bytes;
    cm_residency_trim(&arena->residency, arena->newest, 0);
    size_t returned = arena->residency.returned_bytes - returned_before;
    cm_lock_release(&arena->lock);
    return returned;
}

void cm_arena_make_way(cm_arena *arena, size_t size)
{
    cm_lock_acquire(&arena->lock);
    cm_residency *residency = &arena->residency;
    size_t keep = residency->idle_bytes > size ? residency->idle_bytes - size : 0;
    cm_residency_trim(residency, arena->newest,
                      keep > residency->earned_allowance ? keep : residency->earned_allowance);
    cm_lock_release(&arena->lock);
}

void cm_arena_drop_empty_regions(cm_arena *arena)
{
    cm_lock_acquire(&arena->lock);
    cm_residency_trim(&arena->residency, arena->newest, 0);
    /* A space cannot lose a region, so it is built anew from those that stay. */
    arena->space = (cm_space){.used_granules = arena->space.used_granules};
    for (cm_os_region **link = &arena->newest; *link != NULL;) {
        cm_os_region *region = *link;
        if (cm_index_longest(&region->heap.index) == region->heap.index.length) {
            *link = region->older;
            cm_region_destroy(region);
        } else {
            cm_space_add(&arena->space, &region->heap);
            link = &region->older;
        }
    }
    cm_lock_release(&arena->lock);
}
