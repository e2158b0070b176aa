/* A freed block that is still used in the index has a freed header, and is wiped: as far as
 * wipe_limit allows. A small one is wiped whole or not at all, and a longer one at its front and
 * its end. Both are verified when it moves on. */
#ifndef COALMINE_MALLOC_CACHE_FREED_H
#define COALMINE_MALLOC_CACHE_FREED_H

#include "malloc/arena/arena.h"
#include "malloc/state/call.h"

/* For a block that is longer than its wiped end. */
void cm_freed_wipe_long(char *block, size_t size);

/* These report any damage. The size need only have the block's length. The second is for a block
 * that has left its queue: a damaged one is never used again. */
bool cm_freed_verify(const cm_call *call, cm_freed freed);
bool cm_freed_verify_or_retire(const cm_call *call, cm_freed freed);

#endif
