/* Every lock of the drop-in, the order in which they nest, and re-entry.
 *
 * A thread takes locks in rising order of rank, and at most one of a rank; test builds assert it.
 * A call that leaves the fast path holds a lane from start to end, so that holding all lanes stops
 * the world. Threads share lanes only once there are more threads than lanes.
 *
 * A call is re-entered if it begins while its thread holds or is taking a lock: a signal handler
 * has interrupted the allocator. It may take no lock but the reserve's. */
#ifndef COALMINE_MALLOC_STATE_LOCKS_H
#define COALMINE_MALLOC_STATE_LOCKS_H

#include "malloc/state/settings.h"
#include "os/lock.h"

typedef enum cm_rank {
    CM_REGISTRY_LOCK,
    CM_LANE_LOCK,
    CM_MAPPED_LOCK,
    CM_ARENA_LOCK,
    CM_RESERVE_LOCK,
} cm_rank;

/* Lane n uses arena n, modulo the arenas that the settings allow. */
enum { CM_MAX_LANES = 256 };

/* `index` is the lane or the arena, and 0 for the other ranks. */
void cm_take_lock(cm_rank rank, size_t index);
void cm_drop_lock(cm_rank rank, size_t index);

/* The least used lane gains a thread, or loses one. These need the registry's lock. */
size_t cm_lane_join(void);
void cm_lane_leave(size_t lane);

/* Later ones have never been used. */
size_t cm_lane_count(void);
size_t cm_arena_count(void);

/* In between, no other thread is outside the fast path. This one may still make any call, as a
 * fork handler does, and may nest the pair. */
void cm_lock_everything(void);
void cm_unlock_everything(void);

/* For a thread that is about to abort, since a handler of SIGABRT may allocate. It holds its
 * lane, or everything, and nothing more. */
void cm_drop_locks_to_abort(void);

/* Whether this thread is between the taking and the dropping of such a lock. */
bool cm_holds_lock(cm_rank rank);
bool cm_is_reentered(void);

#ifdef CM_CHECK_LOCKS
void cm_assert_locked(cm_rank rank);
#else
#define cm_assert_locked(rank) ((void)0)
#endif

#endif
