/* The stacks of recorded calls. Each is sent once in a process's life, ahead of its first event. */
#ifndef COALMINE_RECORD_STACKS_H
#define COALMINE_RECORD_STACKS_H

#include <stdint.h>

/* The key of the caller's stack; 0 if stacks were not asked for. Needs cm_emit_ready. */
uint64_t cm_stack_key(void);

#endif
