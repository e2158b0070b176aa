/* Where realloc leaves a block of a region. Each case runs with and without the fast path. */
#include "dropin/scenarios/scenario.h"

enum { CREEPS_FROM = 1024 };

static void start(const char *profile)
{
    scenario_start("profile=%s:guard_budget=0:limit=%s", profile, fuzz_either() ? "1G" : "0");
}

/* With free memory behind it, a block stays until it is large. It shows no canary of its own. */
static void check_staying(void)
{
    start("default");
    /* From 64 KiB on, what a program did to the pages ends with the block, so it may not shrink
     * below. */
    bool is_long = fuzz_either();
    size_t least = is_long ? 64 * KIB : DROPIN_LARGEST_SMALL + 1;
    size_t most = is_long ? MIB - 1 : 64 * KIB - 1;
    size_t size = most;
    char *block = scenario_allocate(size);
    for (unsigned steps = 6; steps > 0; steps--) {
        size_t next = scenario_size(least, fuzz_either() ? most : 2 * least);
        size_t locks = scenario_locks(CM_LANE_LOCK);
        REQUIRE(scenario_resize(block, next) == block);
        REQUIRE(scenario_locks(CM_LANE_LOCK) <= locks + 1);
        for (size_t at = size; at < next && at < cm_body_size(size); at++)
            REQUIRE(block[at] == (char)CM_WIPE_BYTE);
        size = next;
    }
    if (is_long) {
        size_t next = fuzz_either() ? MIB : least - 1;
        char *resized = scenario_resize(block, next);
        REQUIRE(resized != block && (cm_region_for(resized) == NULL) == (next == MIB));
        return;
    }
    size_t small = scenario_size(1, DROPIN_LARGEST_SMALL);
    REQUIRE(scenario_resize(block, small) == block);
    REQUIRE(scenario_resize(block, DROPIN_LARGEST_SMALL + 1) == block);
    REQUIRE(scenario_resize(block, small) == block);
    REQUIRE(scenario_resize(block, cm_body_size(small) - 1) == block);
    REQUIRE(scenario_resize(block, (small + CM_GRANULE) % DROPIN_LARGEST_SMALL + 1) != block);
}

/* One that grows by less than an eighth is put where it can grow on. Any other is put first fit. */
static void check_moving(void)
{
    start("default");
    size_t size = scenario_size(DROPIN_LARGEST_SMALL + 1, fuzz_either() ? 4 * KIB : 100 * KIB);
    char *block = scenario_allocate(size);
    char *behind = scenario_allocate(2000) + cm_body_size(2000) + CM_HEADER_SIZE;
    bool creeps = fuzz_either();
    size += size / 8 - creeps;
    char *moved = scenario_resize(block, size);
    size_t spacing = CM_GRANULE;
    while (creeps && spacing <= size + CM_GRANULE)
        spacing *= 2;
    spacing /= creeps && size < 8 * CM_SETTINGS->page_size ? 8 : 1;
    REQUIRE(moved == behind + cm_padding_to(behind, spacing));
}

static char *expect_resize(char *block, size_t size, bool stays)
{
    char *resized = scenario_resize(block, size);
    REQUIRE((resized == block) == stays);
    return resized;
}

/* A debug block moves, so that stale pointers show, but for one that creeps within its room. */
static void check_debug_room(void)
{
    start("debug");
    size_t size = scenario_size(CREEPS_FROM - 1, 20 * KIB);
    char *block = expect_resize(scenario_allocate(size), size + 1, false);
    if (size++ < CREEPS_FROM) {
        expect_resize(expect_resize(block, size + 1, false), 100, false);
        expect_resize(scenario_allocate(100), 100, false);
        return;
    }
    size_t most = size + size / 4;
    if (fuzz_either()) {
        /* A write into the room is found when the block grows over it. */
        char *damage = block + scenario_size(size + CM_OPTIONS->red_zone, most - 1);
        *damage ^= 1;
        expect_resize(block, most, false);
        REQUIRE(!cm_malloc_check());
        scenario_expect_fault(CM_MISUSE_OVERFLOW, damage, NULL);
        return;
    }
    expect_resize(block, most, true);
    REQUIRE(block[size] == (char)CM_WIPE_BYTE && block[most - 1] == (char)CM_WIPE_BYTE);
    if (fuzz_either()) {
        expect_resize(block, most + 1, false);
        return;
    }
    size_t half = cm_size_field(cm_header_load(scenario_frame_of(block))) / 2;
    for (size = most; size > half && size >= CREEPS_FROM;) {
        size_t next = size - half > size / 9 ? size - size / 9 : half;
        if (size >= CM_SETTINGS->page_size && next < CM_SETTINGS->page_size)
            return;
        expect_resize(block, size = next, true);
    }
    expect_resize(block, size - 1, false);
}

void fuzz_check_resizing(void)
{
    static void (*const cases[])(void) = {check_staying, check_moving, check_debug_room};
    FUZZ_ONE_OF(cases)();
}
