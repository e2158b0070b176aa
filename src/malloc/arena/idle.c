#include "malloc/arena/idle.h"

enum {
    BASE_ALLOWANCE = 4 << 20,
    MAX_EARNED_ALLOWANCE = 12 << 20,
    /* Smaller changes are not added to the sum, which all threads share. */
    COUNTING_STEP = 64 << 10,
    GROWTH_WORTH_COLLECTING = 1 << 20,
};

#define LOAD(variable) __atomic_load_n(&(variable), __ATOMIC_RELAXED)
#define STORE(variable, value) __atomic_store_n(&(variable), value, __ATOMIC_RELAXED)
#define ADD(variable, value) __atomic_add_fetch(&(variable), value, __ATOMIC_RELAXED)

static CM_GLOBAL ptrdiff_t total_excess;
static CM_GLOBAL size_t regretted_bytes;

static size_t earned_allowance(void)
{
    return cm_at_most(LOAD(regretted_bytes), MAX_EARNED_ALLOWANCE);
}

static ptrdiff_t allowance(void)
{
    return (ptrdiff_t)(BASE_ALLOWANCE + earned_allowance());
}

ptrdiff_t cm_idle_total_excess(void)
{
    return LOAD(total_excess);
}

static size_t used_bytes(const cm_arena *arena)
{
    return arena->space.used_granules * CM_GRANULE;
}

/* Returns whether the sum has risen. */
static bool count_excess(cm_arena *arena)
{
    ptrdiff_t excess = (ptrdiff_t)arena->residency.idle_bytes - (ptrdiff_t)(used_bytes(arena) / 8);
    ptrdiff_t change = excess - arena->counted_excess;
    if (change > -COUNTING_STEP && change < COUNTING_STEP)
        return false;
    STORE(arena->counted_excess, excess);
    ADD(total_excess, change);
    return change > 0;
}

void cm_idle_note_taking(cm_arena *arena)
{
    cm_residency *residency = &arena->residency;
    if (residency->regretted_bytes != 0 && LOAD(regretted_bytes) < MAX_EARNED_ALLOWANCE)
        ADD(regretted_bytes, residency->regretted_bytes);
    if (residency->fresh_bytes != 0)
        ADD(arena->growth, residency->fresh_bytes);
    residency->regretted_bytes = residency->fresh_bytes = 0;
    STORE(arena->in_demand, true);
    count_excess(arena);
}

bool cm_idle_note_giving(cm_arena *arena)
{
    return count_excess(arena) && cm_idle_total_excess() > allowance();
}

/* Gives back `size` bytes, and a sixteenth of those in use: that pays for the pass over all
 * chunks. As much again stays, unless `size` is SIZE_MAX. */
static size_t give_back(cm_arena *arena, size_t size)
{
    cm_arena_lock(arena);
    cm_residency *residency = &arena->residency;
    size_t returned_before = residency->returned_bytes;
    size_t share = size != SIZE_MAX ? used_bytes(arena) / 16 : 0;
    size_t left = residency->idle_bytes - cm_at_most(size, residency->idle_bytes);
    cm_residency_trim(residency, arena->newest, left > 2 * share ? left - share : share);
    if (size == SIZE_MAX)
        cm_residency_trim_busy_chunks(arena->newest);
    count_excess(arena);
    size_t returned = residency->returned_bytes - returned_before;
    cm_arena_unlock(arena);
    return returned;
}

static void bring_down(cm_arena *arena, ptrdiff_t goal)
{
    ptrdiff_t over = cm_idle_total_excess() - goal;
    if (over > 0 && LOAD(arena->counted_excess) > 0)
        give_back(arena, (size_t)over);
}

void cm_idle_return_excess(cm_arena *giver)
{
    ptrdiff_t goal = allowance() - BASE_ALLOWANCE / 2;
    for (cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;) {
        if (arena != giver && !LOAD(arena->in_demand))
            bring_down(arena, goal);
        STORE(arena->in_demand, false);
    }
    bring_down(giver, goal);
    for (cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;)
        bring_down(arena, goal);
}

size_t cm_idle_return_all(cm_arena *arena)
{
    return give_back(arena, SIZE_MAX);
}

void cm_idle_make_way(cm_arena *arena, size_t size)
{
    ptrdiff_t spare = LOAD(arena->counted_excess) - (ptrdiff_t)earned_allowance();
    if (spare > 0)
        give_back(arena, cm_at_most(size, (size_t)spare));
}

size_t cm_idle_collect_growth(cm_arena *arena)
{
    if (LOAD(arena->growth) < GROWTH_WORTH_COLLECTING)
        return 0;
    return __atomic_exchange_n(&arena->growth, 0, __ATOMIC_RELAXED);
}
