#include "dropin/threads/held_locks.h"

#include "dropin/threads/scheduler.h"
#include "dropin/wrap.h"
#include "malloc/state/locks.h"
#include "program/finding.h"

/* Every lane and arena, the single locks, and that of the streams. */
enum { MOST_LOCKS = 2 * CM_MAX_LANES + CM_RESERVE_LOCK + 2 };

static struct {
    const cm_lock *lock;
    size_t thread;
    bool guards_reserve;
} holds[MOST_LOCKS];
static size_t hold_count;

static struct {
    cm_lock lock;
    size_t depths[FUZZ_THREADS];
} streams;

static size_t place_of(const cm_lock *lock)
{
    size_t place = 0;
    while (place < hold_count && holds[place].lock != lock)
        place++;
    return place;
}

WRAP(void, cm_lock_acquire_shared, (cm_lock * lock))
{
    size_t thread;
    __real_cm_lock_acquire_shared(lock);
    if (!scheduler_runs_this_thread(&thread))
        return;
    fuzz_require("lock", place_of(lock) == hold_count, "a lock has one holder");
    /* What two handlers do to the reserve seldom shows, since the first to finish exits. */
    bool guards_reserve = lock != &streams.lock && cm_holds_lock(CM_RESERVE_LOCK);
    for (size_t place = 0; place < hold_count && guards_reserve; place++)
        fuzz_require("lock", !holds[place].guards_reserve, "one thread is in the reserve");
    holds[hold_count].guards_reserve = guards_reserve;
    holds[hold_count].lock = lock;
    holds[hold_count++].thread = thread;
}

WRAP(void, cm_lock_release_shared, (cm_lock * lock))
{
    size_t thread;
    if (scheduler_runs_this_thread(&thread)) {
        size_t place = place_of(lock);
        fuzz_require("lock", place < hold_count && holds[place].thread == thread,
                     "a lock is dropped by its holder");
        holds[place] = holds[--hold_count];
    }
    __real_cm_lock_release_shared(lock);
}

bool held_by_other_threads(void)
{
    size_t thread = FUZZ_THREADS;
    scheduler_runs_this_thread(&thread);
    for (size_t place = 0; place < hold_count; place++) {
        if (holds[place].thread != thread)
            return true;
    }
    return false;
}

void held_locks_forget(void)
{
    hold_count = 0;
    streams = (__typeof__(streams)){0};
}

/* ---- The streams ---- */

void held_streams_lock(void)
{
    size_t thread;
    if (scheduler_runs_this_thread(&thread) && streams.depths[thread]++ == 0)
        __wrap_cm_lock_acquire_shared(&streams.lock);
}

void held_streams_unlock(void)
{
    size_t thread;
    if (scheduler_runs_this_thread(&thread) && --streams.depths[thread] == 0)
        __wrap_cm_lock_release_shared(&streams.lock);
}

WRAP(void, _IO_list_lock, (void))
{
    held_streams_lock();
}

WRAP(void, _IO_list_unlock, (void))
{
    held_streams_unlock();
}

/* Threads that waited for it are gone. */
WRAP(void, _IO_list_resetlock, (void))
{
    size_t place = place_of(&streams.lock);
    if (place < hold_count)
        holds[place] = holds[--hold_count];
    streams = (__typeof__(streams)){0};
}
