/* Checks everything that the drop-in holds. Needs cm_lock_everything, and no other thread on the
 * fast path. */
#ifndef COALMINE_MALLOC_INSPECT_VERIFY_H
#define COALMINE_MALLOC_INSPECT_VERIFY_H

#include "malloc/state/call.h"

/* Reports the first index that contradicts itself. */
bool cm_verify_indexes(const cm_call *call);

/* Reports every damaged block in caches and mappings, and among the first `most_blocks` of the
 * regions. */
void cm_verify_blocks(const cm_call *call, size_t most_blocks);

#endif
