/* Under ulimit -v, idle memory goes first, and the quarantines only if that can help. */
#include "dropin/scenarios/scenario.h"
#include "malloc/mapped/mapped.h"

#include <errno.h>

static void leave_room(size_t bytes)
{
    kernel_limit_to(kernel_mapped_bytes() + bytes);
}

static char *held_block(size_t size)
{
    char *block = scenario_allocate(size);
    scenario_free(block);
    return block;
}

static void add_empty_region(cm_arena *arena, size_t size)
{
    size_t written = 0;
    char *all = cm_arena_take(arena, size - CM_MIN_SEAL_BYTES, CM_GRANULE, &written);
    REQUIRE(all != NULL);
    cm_arena_give_batch(&all, 1, (cm_granules)(size / CM_GRANULE));
}

static void check_idle_goes_first(void)
{
    scenario_start("profile=default");
    cm_arena *arenas[] = {scenario_enter_thread(0), scenario_enter_thread(1)};
    bool has_spare = fuzz_either();
    char *held = held_block(has_spare ? 6 * MIB : MIB);
    if (!has_spare)
        add_empty_region(arenas[fuzz_pick(2)], 6 * MIB);
    leave_room(0);
    /* No spare serves an aligned block, and a region has no room for this one. */
    char *block = cm_dropin_aligned_alloc(MIB, 5 * MIB - (has_spare ? MIB / 2 : 0));
    REQUIRE(block != NULL && scenario_is_held(held));
}

static void check_other_arenas(void)
{
    scenario_start("profile=default");
    scenario_enter_thread(0);
    scenario_enter_thread(1);
    size_t lender = fuzz_pick(2);
    const cm_arena *arena = scenario_enter_thread(lender);
    char *held = held_block(2000);
    scenario_enter_thread(1 - lender);
    leave_room(0);
    REQUIRE(cm_region_for(scenario_allocate(100 * KIB))->arena == arena && scenario_is_held(held));
}

/* What is held is addresses, a region that one block pins, or debug blocks. */
static void check_quarantines(void)
{
    enum { ADDRESSES, PINNED_REGION, FRAMES };
    unsigned holder = fuzz_pick(3);
    scenario_start("profile=%s:guard_budget=0", holder == FRAMES ? "debug" : "default");
    cm_arena *arena = scenario_enter_thread(0);
    if (holder != ADDRESSES)
        add_empty_region(arena, 20 * MIB);
    char *held = held_block(holder == ADDRESSES ? 33 * MIB : 2000);
    leave_room(holder == ADDRESSES ? MIB : 14 * MIB);

    errno = 0;
    const size_t hopeless = holder == FRAMES ? 55 * MIB : 39 * MIB;
    REQUIRE(cm_dropin_malloc(hopeless) == NULL && errno == ENOMEM && scenario_is_held(held));
    scenario_free(scenario_allocate(33 * MIB));
    scenario_expect_nothing_lost();
}

/* A large block grows with no room to spare, and shrinks whatever is refused. */
static void check_last_resort(void)
{
    bool is_guarded = fuzz_rarely();
    scenario_start("profile=%s", is_guarded ? "guard" : "default");
    char *block = scenario_allocate(40 * MIB);
    bool needs_hold = fuzz_either();
    char *held = held_block(33 * MIB);
    leave_room(needs_hold ? 0 : 2 * MIB);
    char *grown = cm_dropin_realloc(block, 41 * MIB);
    REQUIRE((grown == NULL) == is_guarded && scenario_is_held(held) == !(needs_hold || is_guarded));
    block = grown != NULL ? grown : block;
    kernel_fail_after(0, SIZE_MAX);
    REQUIRE(scenario_resize(block, 35 * MIB) == block);
    kernel_fail_after(0, 0);
    scenario_free(block);
    scenario_expect_nothing_lost();
}

/* Whichever call fails, a block is whole or there is none, and nothing is left behind. */
static void check_each_refusal(void)
{
    static const char *const profiles[] = {"default", "default", "debug", "guard"};
    static const size_t sizes[] = {2 * MIB, 100, MIB};
    scenario_start("profile=%s", FUZZ_ONE_OF(profiles));
    size_t size = FUZZ_ONE_OF(sizes);
    if (fuzz_either())
        held_block(size);
    size_t first = fuzz_pick(24);
    kernel_fail_after(first, 1 + fuzz_pick(3));
    char *block = cm_dropin_malloc(size);
    char *grown = block != NULL ? cm_dropin_realloc(block, 2 * size) : NULL;
    scenario_free(grown != NULL ? grown : block);
    kernel_fail_after(0, 0);
    block = scenario_allocate(size);
    REQUIRE(!kernel_has_habits(block, size));
    scenario_free(block);
    scenario_expect_nothing_lost();
}

void fuzz_check_pressure(void)
{
    static void (*const cases[])(void) = {check_idle_goes_first, check_other_arenas,
                                          check_quarantines,     check_last_resort,
                                          check_each_refusal,    check_each_refusal};
    FUZZ_ONE_OF(cases)();
}
