/* `check_pairing`: a block is released by the family of calls that made it, and with its size.
 *
 * A library may have an operator new and delete of its own, which call malloc and free, and still
 * trade objects with code that uses ours. That looks like a mismatch, and is none. */
#ifndef COALMINE_MALLOC_API_PAIRING_H
#define COALMINE_MALLOC_API_PAIRING_H

#include "malloc/state/call.h"

static inline bool cm_is_paired(cm_origin made_by, size_t size, cm_origin freed_by,
                                size_t stated_size)
{
    return (freed_by == made_by && (stated_size == CM_SIZE_UNSTATED || stated_size == size)) ||
           freed_by == CM_FROM_ANY || made_by > CM_FROM_NEW_ARRAY;
}

static inline bool cm_pairing_holds(const cm_call *call, const cm_claim *claim, size_t stated_size)
{
    return !CM_OPTIONS->check_pairing ||
           cm_is_paired(claim->origin, claim->size, call->origin, stated_size);
}

/* Reports a pairing that does not hold, unless other operators may explain it. It takes the
 * loader's lock, so the caller holds none. */
void cm_judge_pairing(const cm_call *call, const cm_claim *claim, size_t stated_size);

#endif
