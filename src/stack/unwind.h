/* Walks the calling thread's stack by the tables that every binary carries for
 * exceptions, so it needs no frame pointers. It allocates nothing, keeps errno, and
 * reads only memory that it knows to be readable: bad tables give a short stack. */
#ifndef COALMINE_STACK_UNWIND_H
#define COALMINE_STACK_UNWIND_H

#include <stddef.h>
#include <stdint.h>

/* Stores return addresses, innermost first, from the first one outside this
 * library. Returns how many. */
size_t cm_unwind(uintptr_t *frames, size_t capacity);

/* The same, trusting nothing that was cached. With a `signal_context` the first
 * frame is the interrupted instruction's address plus one. */
size_t cm_unwind_afresh(const void *signal_context, uintptr_t *frames, size_t capacity);

/* Finds the call of `function` that is under way in this thread, and returns the
 * stack pointer of its caller, or 0. On the way it visits the places where the
 * frames in between have saved registers. */
uintptr_t cm_unwind_past(uintptr_t function,
                         void (*visit)(const void *start, size_t size, void *context),
                         void *context);

#endif
