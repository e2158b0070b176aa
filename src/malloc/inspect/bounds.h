/* The block that an address is in, found without a lock, a system call or a report, so that it may
 * be asked anywhere. The answer is sure for a block that no other thread is freeing or resizing. */
#ifndef COALMINE_MALLOC_INSPECT_BOUNDS_H
#define COALMINE_MALLOC_INSPECT_BOUNDS_H

#include "malloc/state/call.h"

typedef enum cm_bounds_kind {
    CM_NOT_THE_HEAPS,
    CM_IN_LIVE_BLOCK, /* Or in its seals, red zones or fence. */
    CM_IN_FREED_BLOCK,
    CM_IN_NO_BLOCK, /* Free memory of a region, or a block whose header is damaged. */
} cm_bounds_kind;

typedef struct cm_bounds {
    cm_bounds_kind kind;
    cm_live_block block;
    cm_stack_id freed_by;
} cm_bounds;

cm_bounds cm_bounds_at(const void *address);

#endif
