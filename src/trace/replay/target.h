/* How a heap is laid out on machines other than this one. */
#ifndef COALMINE_TRACE_REPLAY_TARGET_H
#define COALMINE_TRACE_REPLAY_TARGET_H

#include "trace/event.h"

/* riscv32-8 is built with -DCM_GRANULE=8. */
#define CM_TARGET_NAMES "host, cortex-m, riscv32, riscv32-8 or i686"

/* The geometry, on the target `name`, of a heap with the owners and the quarantine of `logged`. */
cm_trace_geometry cm_target_geometry(const char *name, cm_trace_geometry logged);

/* What cm_heap_init lays before `length` granules at the address `buffer`: padding, state, index.
 */
uint64_t cm_bytes_before_granules(cm_trace_geometry geometry, uint64_t buffer, uint64_t length);

#endif
