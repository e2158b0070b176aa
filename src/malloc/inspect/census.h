/* Lists what the drop-in holds, for the leak search. Both need cm_lock_everything, under which no
 * block of debug and guard comes or goes, and visit in no particular order. */
#ifndef COALMINE_MALLOC_INSPECT_CENSUS_H
#define COALMINE_MALLOC_INSPECT_CENSUS_H

#include "malloc/state/call.h"

void cm_census_blocks(void (*visit)(const cm_live_block *block, void *context), void *context);

/* Its own memory (regions, mapped blocks, indexes, caches, globals): pointers in that keep no block
 * alive. */
void cm_census_own_memory(cm_memory_visitor *visit, void *context);

#endif
