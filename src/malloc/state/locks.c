#include "malloc/state/locks.h"

#include "report/report.h"

#include <stdlib.h>

typedef struct padded_lock {
    _Alignas(64) cm_lock lock;
} padded_lock;

static CM_GLOBAL struct {
    padded_lock single[CM_RESERVE_LOCK + 1];
    padded_lock lanes[CM_MAX_LANES];
    padded_lock arenas[CM_MAX_LANES];
    size_t last_lane_used;
    size_t threads_in_lane[CM_MAX_LANES];
} locks;

static CM_THREAD_LOCAL struct {
    unsigned ranks;      /* A bit for each; set before the lock is taken and until it is dropped. */
    unsigned everything; /* How deep in cm_lock_everything. */
    size_t lane;
} held;

#ifdef CM_CHECK_LOCKS
static void require(bool condition, const char *complaint)
{
    if (!condition) {
        cm_report_notice(CM_OPTIONS, complaint);
        abort();
    }
}

void cm_assert_locked(cm_rank rank)
{
    require(held.everything != 0 || cm_holds_lock(rank), "a lock that is needed is not held");
}
#else
#define require(condition, complaint) ((void)0)
#endif

static cm_lock *lock_of(cm_rank rank, size_t index)
{
    if (rank == CM_LANE_LOCK)
        return &locks.lanes[index].lock;
    return rank == CM_ARENA_LOCK ? &locks.arenas[index].lock : &locks.single[rank].lock;
}

/* A signal handler must see this in its place among the lock's operations. */
static void set_ranks(unsigned ranks)
{
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    __atomic_store_n(&held.ranks, ranks, __ATOMIC_RELAXED);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

void cm_take_lock(cm_rank rank, size_t index)
{
    require(held.ranks >> rank == 0, "locks are taken out of order");
    set_ranks(held.ranks | 1U << rank);
    if (rank == CM_LANE_LOCK)
        held.lane = index;
    if (held.everything == 0)
        cm_lock_acquire(lock_of(rank, index));
}

void cm_drop_lock(cm_rank rank, size_t index)
{
    require(cm_holds_lock(rank), "a lock is dropped that is not held");
    if (held.everything == 0)
        cm_lock_release(lock_of(rank, index));
    set_ranks(held.ranks & ~(1U << rank));
}

bool cm_holds_lock(cm_rank rank)
{
    return (held.ranks >> rank & 1) != 0;
}

bool cm_is_reentered(void)
{
    return __atomic_load_n(&held.ranks, __ATOMIC_RELAXED) != 0;
}

/* ---- Lanes ---- */

size_t cm_lane_count(void)
{
    return __atomic_load_n(&locks.last_lane_used, __ATOMIC_RELAXED) + 1;
}

size_t cm_arena_count(void)
{
    size_t limit = CM_SETTINGS->arena_limit != 0 ? CM_SETTINGS->arena_limit : 1;
    return cm_at_most(cm_lane_count(), limit);
}

size_t cm_lane_join(void)
{
    cm_assert_locked(CM_REGISTRY_LOCK);
    size_t count = cm_lane_count();
    size_t quietest = 0;
    for (size_t lane = 1; lane < count && locks.threads_in_lane[quietest] != 0; lane++) {
        if (locks.threads_in_lane[lane] < locks.threads_in_lane[quietest])
            quietest = lane;
    }
    /* Whoever holds everything would not hold a new lane. */
    if (locks.threads_in_lane[quietest] != 0 && count < CM_MAX_LANES && held.everything == 0) {
        quietest = count;
        __atomic_store_n(&locks.last_lane_used, count, __ATOMIC_RELAXED);
    }
    locks.threads_in_lane[quietest]++;
    return quietest;
}

void cm_lane_leave(size_t lane)
{
    cm_assert_locked(CM_REGISTRY_LOCK);
    locks.threads_in_lane[lane]--;
}

/* ---- Everything ---- */

/* The counts hold still while the registry is locked. */
static size_t locks_of_rank(cm_rank rank)
{
    if (rank == CM_LANE_LOCK)
        return cm_lane_count();
    return rank == CM_ARENA_LOCK ? cm_arena_count() : 1;
}

void cm_lock_everything(void)
{
    require(held.ranks == 0, "locks are taken out of order");
    for (unsigned rank = 0; held.everything == 0 && rank <= CM_RESERVE_LOCK; rank++) {
        set_ranks(1U << rank);
        for (size_t index = 0; index < locks_of_rank(rank); index++)
            cm_lock_acquire(lock_of(rank, index));
    }
    held.everything++;
    set_ranks(0);
}

void cm_unlock_everything(void)
{
    set_ranks(1U << CM_RESERVE_LOCK);
    held.everything--;
    for (unsigned rank = CM_RESERVE_LOCK + 1; held.everything == 0 && rank-- > 0;) {
        set_ranks(1U << rank);
        for (size_t index = locks_of_rank(rank); index-- > 0;)
            cm_lock_release(lock_of(rank, index));
    }
    set_ranks(0);
}

void cm_drop_locks_to_abort(void)
{
    /* A fault in a signal handler may find more held. The handler of SIGABRT is then re-entered. */
    if (held.ranks == 1U << CM_LANE_LOCK)
        cm_drop_lock(CM_LANE_LOCK, held.lane);
    while (held.everything != 0 && held.ranks == 0)
        cm_unlock_everything();
}
