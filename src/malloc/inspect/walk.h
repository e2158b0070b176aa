/* Steps through the regions of all arenas, and their blocks. Needs cm_lock_everything. */
#ifndef COALMINE_MALLOC_INSPECT_WALK_H
#define COALMINE_MALLOC_INSPECT_WALK_H

#include "heap/block.h"
#include "malloc/arena/region.h"

/* The region after `region` (the first, after NULL). */
cm_os_region *cm_next_region(const cm_os_region *region);

/* Steps `*block` to the next block whose header says live; start with a NULL region in it. Each
 * block of any state takes one from `*budget`, and the walk ends with that. */
bool cm_next_live_block(cm_block *block, size_t *budget);

#endif
