/* The quarantine of long blocks that have no bin. They wait in one short queue, and then
 * serve a request of their length, or go back to the index. The queue is an arena's, so that idle
 * threads hold none of them. */
#ifndef COALMINE_MALLOC_CACHE_WAITING_H
#define COALMINE_MALLOC_CACHE_WAITING_H

#include "malloc/arena/arena.h"
#include "malloc/state/call.h"

/* Takes a block whose header says freed. */
void cm_waiting_put(const cm_call *call, char *block, size_t size);

/* A verified block that has the length for `size` and is no longer held, or NULL. */
char *cm_waiting_take(const cm_call *call, size_t size);

/* Verifies every block and gives it back to its own arena. */
void cm_waiting_flush(const cm_call *call, cm_arena *arena);

/* Reports each damaged block, and leaves it there. Needs cm_lock_everything. */
void cm_waiting_verify(const cm_call *call, const cm_arena *arena);

#endif
