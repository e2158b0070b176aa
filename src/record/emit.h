/* A recorded process's end of the ring. None of it allocates, takes a lock or changes errno, so a
 * signal handler may enter it at any point. */
#ifndef COALMINE_RECORD_EMIT_H
#define COALMINE_RECORD_EMIT_H

#include "record/ring.h"
#include "trace/event.h"

/* False if nothing is being recorded. Call the others only after it has said true. */
bool cm_emit_ready(void);

/* Differs between any two processes, and after an exec. */
uint64_t cm_emit_life(void);
uint32_t cm_emit_stack_depth(void);

/* Fills in the process and the thread. Copying an event that was just written would stall. */
void cm_emit(cm_ring_event *event);
void cm_emit_text(cm_trace_kind kind, uint64_t address, const char *text);

#endif
