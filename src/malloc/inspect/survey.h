/* Looks at everything that the layer holds. See also census.h and coalmine/malloc.h. */
#ifndef COALMINE_MALLOC_INSPECT_SURVEY_H
#define COALMINE_MALLOC_INSPECT_SURVEY_H

#include "malloc/state/call.h"

/* Reports every damaged block in caches and mappings, and among the first
 * `most_blocks` of the regions. Needs cm_lock_everything, and no other thread
 * on the fast path. */
void cm_survey_verify(const cm_call *call, size_t most_blocks);

#endif
