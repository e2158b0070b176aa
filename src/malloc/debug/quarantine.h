/* The long quarantine of debug blocks' frames. It only queues them, oldest first.
 *
 * Each arena has a queue, under its own lock, so threads share none. The `quarantine` option is for
 * all of them. A queue may have what the others leave, and its even share in any case. */
#ifndef COALMINE_MALLOC_DEBUG_QUARANTINE_H
#define COALMINE_MALLOC_DEBUG_QUARANTINE_H

#include "malloc/arena/arena.h"
#include "malloc/state/call.h"

/* Queues a frame, and returns the next that has to leave, or NULL. Without memory for the queue,
 * that is the frame itself. `*more` is whether another has to. */
char *cm_frames_hold(cm_arena *arena, char *frame, size_t size, bool *more);

/* The next that has to leave, or with `all` the oldest; or NULL. */
char *cm_frames_take(cm_arena *arena, bool all);

/* Needs cm_lock_everything. */
void cm_frames_own_memory(cm_memory_visitor *visit, void *context);

#endif
