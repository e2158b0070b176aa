/* Which new blocks go against a guard page.
 *
 * A guarded block costs microseconds and a page, so not all can be, and sampling them evenly would
 * miss the sites that are seldom used. So each site has its own count. Its first blocks are
 * guarded, and later ones ever more thinly. As the budget fills, the sites that hold most are
 * refused first, and the last of it is kept for those that hold none.
 *
 * The caller holds no lock. */
#ifndef COALMINE_MALLOC_DEBUG_GUARD_POLICY_H
#define COALMINE_MALLOC_DEBUG_GUARD_POLICY_H

#include "malloc/mapped/mapped.h"

/* Asked once for each request that leaves the fast path. It may give the call its stack. */
cm_placement cm_choose_placement(cm_call *call, size_t size);

/* For a block that was to be guarded and is not: under guard or focus, the user is told once. */
void cm_note_unguarded_block(void);

/* At exit, where a sandbox is less likely to kill for it: says what could not be guarded. */
void cm_guarding_ends(void);

#endif
