/* The long quarantine of debug blocks' frames, oldest first. It only queues them; a call holds a
 * lane and no other lock. */
#ifndef COALMINE_MALLOC_DEBUG_QUARANTINE_H
#define COALMINE_MALLOC_DEBUG_QUARANTINE_H

#include "malloc/state/call.h"

/* False if there is no memory to queue it. */
bool cm_frames_hold(char *frame, size_t size);

/* Takes out the oldest frame if more than `keep` are held, and more than `most_bytes`; or NULL. */
char *cm_frames_take_excess(size_t most_bytes, size_t keep);

/* Needs cm_lock_everything. */
void cm_frames_own_memory(cm_memory_visitor *visit, void *context);

#endif
