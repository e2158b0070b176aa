/* Reports and searches need more stack than a thread or a signal handler may have left. */
#ifndef COALMINE_OS_SPARE_STACK_H
#define COALMINE_OS_SPARE_STACK_H

#include <stddef.h>

/* Calls `work` on a stack that is mapped for it, or on this one if that fails. It cannot be
 * unwound through, so note the registers first. */
void cm_on_spare_stack(void (*work)(void *context), void *context);

/* The stack that this thread's innermost `work` runs on. NULL if there is none. */
const void *cm_spare_stack(size_t *size);

#endif
