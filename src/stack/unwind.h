/* Walks the calling thread's stack by the tables that every binary carries for
 * exceptions, so it needs no frame pointers. It allocates nothing, keeps errno, and
 * reads only memory that it knows to be readable: bad tables give a short stack. */
#ifndef COALMINE_STACK_UNWIND_H
#define COALMINE_STACK_UNWIND_H

#include "os/registers.h"
#include "stack/module_log.h"

/* For start-up; without it, the first walk does more. `sampling` says that not every call to the
 * allocator will be walked. */
void cm_unwind_start(bool sampling);

/* Stores frames, innermost first, from the first one outside this library. Returns how many. */
size_t cm_unwind_frames(cm_frame *frames, size_t capacity);

/* The same, as bare return addresses. */
size_t cm_unwind(uintptr_t *frames, size_t capacity);

/* The same from a frame that is still on its stack, trusting nothing that was cached. */
size_t cm_unwind_afresh(const cm_registers *from, cm_frame *frames, size_t capacity);

/* The frame that a return address leads into, as the modules are now. */
cm_frame cm_frame_at(uintptr_t return_address);

/* Finds the call of `function` that led to `from`, and returns the stack pointer of its caller,
 * or 0. On the way it visits the places where the frames in between have saved registers. */
uintptr_t cm_unwind_past(const cm_registers *from, uintptr_t function,
                         void (*visit)(const void *start, size_t size, void *context),
                         void *context);

#endif
