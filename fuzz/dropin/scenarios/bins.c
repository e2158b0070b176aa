/* When a thread's bins serve a call, as docs/architecture.md has it. No result shows that they have
 * stopped, so these count locks. */
#include "dropin/scenarios/calls.h"
#include "dropin/scenarios/scenario.h"
#include "malloc/arena/shelf.h"

enum { WARM_UP = 48, LARGEST_EARNED = 4087, REUSES_TO_EARN = 64, MOST_EARNED = 8, LONG_HOLD = 8 };

/* Returns how many calls left the fast path. */
static size_t make_pairs(const scenario_call *call, size_t count)
{
    size_t before = scenario_locks(CM_LANE_LOCK);
    while (count-- > 0) {
        char *block = scenario_make(call);
        REQUIRE(block != NULL && cm_dropin_malloc_usable_size(block) == call->size);
        scenario_unmake(call, block);
    }
    dropin_expect_no_fault();
    return scenario_locks(CM_LANE_LOCK) - before;
}

static size_t blocks_placed(void)
{
    return cm_malloc_stats().blocks_placed;
}

/* ---- Small blocks ---- */

static void check_small_resize(size_t old_size)
{
    size_t size = scenario_size(1, fuzz_either() ? DROPIN_LARGEST_SMALL : old_size + 1);
    size = cm_at_most(size, DROPIN_LARGEST_SMALL);
    make_pairs(&(scenario_call){.size = size}, WARM_UP);
    char *block = scenario_allocate(old_size);
    size_t before = scenario_locks(CM_LANE_LOCK);
    char *resized = scenario_resize(block, size);
    REQUIRE(scenario_locks(CM_LANE_LOCK) == before);
    REQUIRE((resized == block) == (cm_granules_for(size) == cm_granules_for(old_size)));
}

static void check_second_free(scenario_call call)
{
    char *block = scenario_make(&call);
    call.size += call.states_size;
    scenario_unmake(&call, block);
    if (CM_OPTIONS->check_pairing && call.states_size)
        scenario_expect_fault(CM_MISUSE_SIZE_MISMATCH, block, NULL);
    dropin_expect_no_fault();
    scenario_unmake(&call, block);
    scenario_expect_fault(CM_MISUSE_DOUBLE_FREE, block, NULL);
}

void fuzz_check_steady_calls(void)
{
    bool shuffles = fuzz_either();
    scenario_start("shuffle=%d:check_pairing=%d", shuffles, fuzz_either());
    process_is_single_threaded = (char)fuzz_either();
    size_t size = scenario_size(0, DROPIN_LARGEST_SMALL);
    bool is_aligned = fuzz_pick(4) == 0;
    scenario_call first = scenario_choose_call(size, is_aligned);
    scenario_call second = scenario_choose_call(size, is_aligned);

    /* A size that is hardly used costs little. */
    make_pairs(&first, 1);
    REQUIRE(blocks_placed() == (shuffles ? 9 : 2));
    make_pairs(&first, WARM_UP);
    REQUIRE(make_pairs(&second, WARM_UP) == 0);
    if (!is_aligned)
        check_small_resize(size);
    check_second_free(second);

    /* Shipped programs mix families, which is no reason to slow them down. */
    char *block = scenario_make(&(scenario_call){BY_NEW, size, is_aligned ? 64 : 0, false});
    size_t before = scenario_locks(CM_LANE_LOCK);
    if (!CM_OPTIONS->check_pairing)
        scenario_free(block);
    REQUIRE(scenario_locks(CM_LANE_LOCK) == before);
}

/* ---- Longer ones ---- */

/* A block with no bin serves its length again as soon as its hold is over. */
static void check_waiting(size_t size)
{
    char *blocks[2 * (LONG_HOLD + 1)];
    size_t hold = cm_at_most(128 * KIB / size, LONG_HOLD);
    for (size_t turn = 0; turn < 2 * (hold + 1); turn++) {
        blocks[turn] = scenario_allocate(size);
        scenario_free(blocks[turn]);
        REQUIRE(turn <= hold || blocks[turn] == blocks[turn - hold - 1]);
    }
    REQUIRE(blocks_placed() == hold + 1);
}

static void check_earning(size_t size, bool earns)
{
    scenario_call call = scenario_choose_call(size, false);
    make_pairs(&call, LONG_HOLD + REUSES_TO_EARN);
    REQUIRE(!cm_cache_has_bin_for(cm_this_thread.cache, size));
    make_pairs(&call, 1);
    REQUIRE(cm_cache_has_bin_for(cm_this_thread.cache, size) == earns);
    make_pairs(&call, 2UL * LONG_HOLD);
    size_t placed = blocks_placed();
    REQUIRE((make_pairs(&call, 2UL * LONG_HOLD) == 0) == earns && blocks_placed() == placed);
}

static void earn_bin(size_t size)
{
    for (size_t reuses = 0; reuses < REUSES_TO_EARN; reuses++)
        cm_cache_note_reuse(cm_this_thread.cache, size);
}

void fuzz_check_earned_bins(void)
{
    size_t size = scenario_size(DROPIN_LARGEST_SMALL + 1, LARGEST_EARNED + 1);
    bool is_wiped = !fuzz_rarely();
    scenario_start("wipe_limit=%zu",
                   cm_body_size(size) + (is_wiped ? CM_GRANULE * fuzz_pick(2) : 0) - !is_wiped);
    scenario_enter_thread(0);
    if (fuzz_pick(4) == 0) {
        check_waiting(fuzz_either() ? size : scenario_size(size, 128 * KIB));
        return;
    }
    size_t others = size > 2000 ? MOST_EARNED - fuzz_pick(3) : 0;
    for (size_t other = 0; other < others; other++) {
        earn_bin(1100 + other * CM_GRANULE);
        earn_bin(1100 + other * CM_GRANULE);
    }
    check_earning(size, is_wiped && size <= LARGEST_EARNED && others < MOST_EARNED);
}

/* ---- Growth ---- */

static size_t make_bursts(size_t size, size_t count, size_t rounds)
{
    char *blocks[CM_BIN_SLOTS];
    size_t before = scenario_locks(CM_LANE_LOCK);
    while (rounds-- > 0) {
        for (size_t i = 0; i < count; i++)
            blocks[i] = scenario_allocate(size);
        for (size_t i = 0; i < count; i++)
            scenario_free(blocks[i]);
    }
    return scenario_locks(CM_LANE_LOCK) - before;
}

/* All threads together get 4 MiB, and 1 MiB for each processor. */
static void check_budget(void)
{
    enum { THREADS = 12, ALWAYS_GRANTED = 4 << 10 };
    cm_thread own = cm_this_thread;
    for (size_t thread = 0; thread < THREADS; thread++) {
        process_become_stranger(thread, (cm_thread){0});
        cm_thread_prepare(true);
        for (size_t bin = 0; bin < MOST_EARNED; bin++)
            earn_bin(LARGEST_EARNED - bin * CM_GRANULE);
    }
    process_stop_being_stranger(own);
    REQUIRE(cm_caches_granted_bytes() <= 5 * MIB && cm_caches_granted_bytes() > 5 * MIB - 64 * KIB);
    for (size_t size = 600; size < 800; size += CM_GRANULE)
        make_bursts(size, 24, 4);
    REQUIRE(cm_caches_granted_bytes() <= 5 * MIB + ALWAYS_GRANTED);

    scenario_enter_thread(1);
    make_bursts(40, 100, 4);
    size_t granted = cm_this_thread.cache->granted_bytes;
    REQUIRE(granted > 0 && granted <= ALWAYS_GRANTED);
}

/* A thread that only allocates, or only frees, goes to the arena ever more seldom. */
static void check_one_way(size_t size, size_t capacity)
{
    static char *blocks[1500];
    const size_t half = FUZZ_COUNT(blocks) / 2;
    size_t most_trips = 2 + 2 * half / (capacity - dropin_hold_of_bin(cm_granules_for(size)));
    size_t before = 0;
    for (size_t i = 0; i < FUZZ_COUNT(blocks); i++) {
        before = i == half ? scenario_locks(CM_LANE_LOCK) : before;
        blocks[i] = scenario_allocate(size);
    }
    REQUIRE(scenario_locks(CM_LANE_LOCK) - before <= most_trips);
    cm_dropin_malloc_trim(0);
    for (size_t i = 0; i < FUZZ_COUNT(blocks); i++) {
        before = i == half ? scenario_locks(CM_LANE_LOCK) : before;
        scenario_free(blocks[i]);
    }
    REQUIRE(scenario_locks(CM_LANE_LOCK) - before <= most_trips);
}

void fuzz_check_growing_bins(void)
{
    scenario_start("profile=default");
    scenario_enter_thread(0);
    size_t size = scenario_size(100, 400);
    size_t length = cm_granules_for(size);
    size_t capacity = 16 * KIB / (length * CM_GRANULE);
    unsigned which = fuzz_pick(3);
    if (which == 0) {
        check_budget();
    } else if (which == 1) {
        check_one_way(size, capacity);
    } else {
        make_bursts(size, 1, 1);
        REQUIRE(cm_caches_granted_bytes() == 0);
        size_t burst = (capacity - dropin_hold_of_bin(length)) / 2;
        make_bursts(size, capacity, 12);
        make_bursts(size, burst, 2);
        REQUIRE(make_bursts(size, burst, 2) == 0);
        REQUIRE(cm_this_thread.cache->bins[cm_bin_number(length, 0)].capacity == capacity);
    }
}

/* ---- Blocks that another thread frees ---- */

static size_t shelved(const cm_arena *arena, size_t length)
{
    return arena->shelf != NULL ? arena->shelf->rows[length].count : 0;
}

static void check_shelved_damage(const cm_arena *arena, size_t length)
{
    char *block = arena->shelf->rows[length].blocks[fuzz_either() ? 0 : shelved(arena, length) - 1];
    *block ^= 1;
    REQUIRE(!cm_malloc_check());
    scenario_expect_fault(CM_MISUSE_WRITE_AFTER_FREE, block, NULL);
    *block ^= 1;
}

void fuzz_check_shelves(void)
{
    enum { BLOCKS = 300, CONSUMER = 2 };
    char *blocks[BLOCKS];
    scenario_start("profile=default");
    size_t size = scenario_size(0, DROPIN_LARGEST_SMALL);
    size_t length = cm_granules_for(size);
    size_t run = fuzz_either() ? BLOCKS : 1 + fuzz_pick(40);
    for (size_t i = 0; i < BLOCKS; i++) {
        scenario_enter_thread(i / run % 2);
        blocks[i] = scenario_allocate(size);
    }
    const cm_arena *own = scenario_enter_thread(CONSUMER);
    make_bursts(size, 100, 1);
    for (size_t i = 0; i < BLOCKS; i++)
        scenario_free(blocks[i]);
    REQUIRE(own->shelf == NULL);
    dropin_audit();

    /* They serve the producer without its index. */
    const cm_arena *producer = scenario_enter_thread(0);
    size_t waiting = shelved(producer, length);
    REQUIRE(run != BLOCKS || waiting >= 40);
    if (waiting != 0)
        check_shelved_damage(producer, length);
    size_t placed = blocks_placed();
    for (size_t i = 0; i < waiting; i++)
        blocks[i] = scenario_allocate(size);
    REQUIRE(blocks_placed() == placed);
    for (size_t i = 0; i < waiting; i++)
        scenario_free(blocks[i]);
    cm_dropin_malloc_trim(0);
    REQUIRE(cm_cache_bytes(cm_this_thread.cache) == 0 && shelved(producer, length) == 0);
    scenario_expect_nothing_lost();
}
