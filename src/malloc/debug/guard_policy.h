/* Which new blocks go against a guard page. It takes no lock. */
#ifndef COALMINE_MALLOC_DEBUG_GUARD_POLICY_H
#define COALMINE_MALLOC_DEBUG_GUARD_POLICY_H

#include "malloc/state/call.h"

/* Asked once for each request that leaves the fast path. */
bool cm_should_guard(size_t size);

#endif
