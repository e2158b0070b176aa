/* A conservative search for unreachable blocks: any word that looks like a pointer into
 * a block keeps it alive. */
#ifndef COALMINE_MALLOC_LEAKS_SEARCH_H
#define COALMINE_MALLOC_LEAKS_SEARCH_H

#include "malloc/leaks/extents.h"

typedef enum cm_reach {
    CM_LEAKED,            /* Nothing points at it, or it was picked to stand for a cycle. */
    CM_LEAKED_INDIRECTLY, /* Only leaked blocks point at it. */
    CM_REACHABLE
} cm_reach;

/* Lists the leaked blocks, tagged with a cm_reach. Call it from inside exit, with no lock
 * held. `forked` says that threads may have vanished in mid-work. Returns false if the
 * search could not be made. */
bool cm_find_leaks(cm_extent_list *leaks, bool forked);

#endif
