/* Call stacks, captured without frame pointers and stored once each. Safe in any
 * thread, in a signal handler and across fork: no lock, no call to malloc. */
#ifndef COALMINE_STACK_DEPOT_H
#define COALMINE_STACK_DEPOT_H

#include <stddef.h>
#include <stdint.h>

/* 0 means no stack. */
typedef uint32_t cm_stack_id;

/* Up to `depth` of the caller's frames, without the allocator's own, unless it is
 * linked statically. Call it with no heap lock held: before glibc 2.35 it takes
 * the loader's. */
cm_stack_id cm_stack_capture(unsigned depth);

/* The return addresses of a stack, innermost first, and how many there are. */
size_t cm_stack_frames(cm_stack_id stack, const uintptr_t **frames);

/* The memory that holds the stacks. */
void cm_stack_own_memory(void (*visit)(const void *start, size_t size, void *context),
                         void *context);

#endif
