/* How to step from a frame to its caller, boiled down to one word so that it can be
 * cached without a lock:
 *
 *   bits 43-63  the CFA's offset from sp or fp, in words, signed
 *   bits 31-42  the number of the frame's module
 *   bits 17-30  where the return address is saved, in words below the CFA; 0 if it is not
 *   bits  3-16  the same for the caller's frame pointer
 *   bits  0-2   the kind
 */
#ifndef COALMINE_STACK_FRAME_RULE_H
#define COALMINE_STACK_FRAME_RULE_H

#include "stack/module_log.h"

typedef uint64_t cm_rule;

typedef enum cm_rule_kind {
    CM_RULE_STOP,
    CM_RULE_FROM_SP,
    CM_RULE_FROM_FP,
    CM_RULE_REALIGNED,     /* The CFA is stored at fp + offset, the caller's fp at fp. */
    CM_RULE_SIGNAL_RETURN, /* The registers are in a ucontext_t. */
} cm_rule_kind;

enum {
    CM_RULE_FP_SHIFT = 3,
    CM_RULE_RETURN_SHIFT = 17,
    CM_RULE_MODULE_SHIFT = 31,
    CM_RULE_OFFSET_SHIFT = CM_RULE_MODULE_SHIFT + CM_MODULE_NUMBER_BITS,
    CM_RULE_PLACE_MASK = 0x3FFF,
};

/* The rule for the frame that `return_address` leads back into. Slow. Keeps errno. */
cm_rule cm_rule_for(uintptr_t return_address, uint64_t epoch);

static inline cm_rule_kind cm_rule_kind_of(cm_rule rule)
{
    return (cm_rule_kind)(rule & 7);
}

static inline uintptr_t cm_rule_cfa_offset(cm_rule rule)
{
    return (uintptr_t)((int64_t)rule >> CM_RULE_OFFSET_SHIFT) * sizeof(uintptr_t);
}

static inline cm_frame cm_rule_frame(cm_rule rule, uintptr_t return_address)
{
    cm_frame number = rule >> CM_RULE_MODULE_SHIFT & ((1U << CM_MODULE_NUMBER_BITS) - 1);
    return number << CM_FRAME_ADDRESS_BITS | cm_frame_address(return_address);
}

/* These two count bytes below the CFA. */
static inline uintptr_t cm_rule_return_place(cm_rule rule)
{
    return (uintptr_t)(rule >> CM_RULE_RETURN_SHIFT & CM_RULE_PLACE_MASK) * sizeof(uintptr_t);
}

static inline uintptr_t cm_rule_fp_place(cm_rule rule)
{
    return (uintptr_t)(rule >> CM_RULE_FP_SHIFT & CM_RULE_PLACE_MASK) * sizeof(uintptr_t);
}

#endif
