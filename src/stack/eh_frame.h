/* Reads a module's call frame information (.eh_frame) far enough to step from one
 * frame to its caller. The CFA, DWARF's "canonical frame address", is the stack
 * pointer that the caller had at the call. */
#ifndef COALMINE_STACK_EH_FRAME_H
#define COALMINE_STACK_EH_FRAME_H

#include "stack/modules.h"

typedef enum cm_cfa_kind {
    CM_CFA_FROM_SP,   /* sp + cfa_offset */
    CM_CFA_FROM_FP,   /* fp + cfa_offset */
    CM_CFA_BEHIND_FP, /* Stored at fp + cfa_offset, by a function that realigns its stack. */
    CM_CFA_UNKNOWN,   /* Anything else. */
} cm_cfa_kind;

/* The places of saved registers are offsets from the CFA; 0 means not saved. */
typedef struct cm_frame_layout {
    uintptr_t function;
    cm_cfa_kind cfa_kind;
    int64_t cfa_offset;
    int64_t return_address_at;
    int64_t fp_at;
    bool outermost;
    int64_t saved_begin; /* The bytes that hold all saved registers. */
    int64_t saved_end;
} cm_frame_layout;

/* The layout while the instruction at `address` runs. False if none is recorded. */
bool cm_frame_layout_at(const cm_module *module, uintptr_t address, cm_frame_layout *layout);

#endif
