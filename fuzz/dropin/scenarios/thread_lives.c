/* Who gets a cache, a lane and an arena, and who gets them next. */
#include "dropin/scenarios/scenario.h"
#include "dropin/wrap.h"

enum { FREES_WITHOUT_A_CACHE = 64, ARENAS = 4 };

/* A thread that only frees gets one in time. A thread that has ended never does. */
static void check_late_cache(void)
{
    char *blocks[FREES_WITHOUT_A_CACHE + 2];
    for (size_t i = 0; i < FUZZ_COUNT(blocks); i++)
        blocks[i] = scenario_allocate(1);
    bool has_ended = fuzz_either();
    if (has_ended)
        process_exit_thread();
    else
        process_switch_thread(1);
    if (fuzz_either()) {
        scenario_resize(blocks[0], 2000);
        REQUIRE(process_thread_has_cache() == !has_ended);
        return;
    }
    for (size_t i = 0; i < FUZZ_COUNT(blocks); i++) {
        scenario_free(blocks[i]);
        REQUIRE(process_thread_has_cache() == (!has_ended && i >= FREES_WITHOUT_A_CACHE));
    }
}

static void check_succession(void)
{
    const cm_cache *last = NULL;
    cm_thread own = cm_this_thread;
    for (size_t thread = 0; thread < ARENAS + 2; thread++) {
        cm_call call = {.name = "the harness"};
        process_become_stranger(thread, (cm_thread){0});
        cm_thread_prepare(true);
        cm_thread_enter(&call);
        cm_thread_leave(&call);
        REQUIRE(call.lane == thread && call.arena == &cm_arenas[thread % ARENAS]);
        last = call.cache;
    }
    cm_call call = {.name = "the harness"};
    cm_thread_enter(&call);
    /* A signal handler must not find the fast path open. */
    REQUIRE(cm_this_thread.fast_alloc_sizes == 0 && cm_this_thread.fast_free_sizes == 0);
    cm_thread_leave(&call);
    cm_thread_end();
    process_stop_being_stranger(own);
    scenario_enter_thread(0);
    REQUIRE(cm_this_thread.cache == last);
}

/* A thread that vanished in a fork may have been halfway through its cache. */
static void check_heirs_in_child(void)
{
    const cm_cache *caches[2];
    for (size_t thread = 0; thread < 2; thread++) {
        scenario_enter_thread(thread);
        caches[thread] = cm_this_thread.cache;
    }
    bool as_child = fuzz_either();
    process_fork(as_child, NULL);
    size_t heir = fuzz_pick(2);
    process_become_thread(heir, true);
    cm_thread_prepare(true);
    REQUIRE((cm_this_thread.cache == caches[heir]) == (!as_child || heir == 1));
}

static const cm_lock *last_acquired;

WRAP(void, cm_lock_acquire_shared, (cm_lock * lock))
{
    last_acquired = lock;
    __real_cm_lock_acquire_shared(lock);
}

static void check_everything_is_locked(void)
{
    size_t threads = 1 + fuzz_pick(FUZZ_THREADS);
    for (size_t thread = 0; thread < threads; thread++)
        scenario_enter_thread(thread);
    for (cm_rank rank = CM_REGISTRY_LOCK; rank <= CM_RESERVE_LOCK; rank++) {
        size_t index = rank == CM_LANE_LOCK || rank == CM_ARENA_LOCK ? fuzz_pick(threads) : 0;
        cm_take_lock(rank, index);
        cm_drop_lock(rank, index);
        const cm_lock *lock = last_acquired;
        cm_lock_everything();
        REQUIRE(lock->state != 0);
        cm_unlock_everything();
        REQUIRE(lock->state == 0);
    }
}

void fuzz_check_thread_lives(void)
{
    static void (*const cases[])(void) = {check_late_cache, check_succession, check_heirs_in_child,
                                          check_everything_is_locked};
    scenario_start("profile=default");
    FUZZ_ONE_OF(cases)();
}
