/* Knows whether descriptor 2 is still stderr. Once a program has closed it, the next file that it
 * opens gets the number, and must not get a report. */
#ifndef COALMINE_OS_STDERR_H
#define COALMINE_OS_STDERR_H

#include <stdbool.h>
#include <stddef.h>

/* A copy holds a daemon's pipe open, so there is none unless an option asks for it. */
typedef enum cm_stderr_copy {
    CM_COPY_NONE,
    CM_COPY_SPARE, /* For programs that close stderr on the way out, as coreutils do. */
    CM_COPY_ONLY,  /* Used in place of descriptor 2. */
} cm_stderr_copy;

/* For start-up. */
void cm_stderr_start(cm_stderr_copy copy);

/* Where stderr is now, or -1. Needs fstat and write, and does without the first if it fails. */
int cm_stderr_descriptor(void);

/* The same, with no system call at all under CM_COPY_ONLY, for a process that is about to end.
 * `*terminal` is false unless it is the terminal that the process started on. */
int cm_stderr_for_last_words(bool *terminal);

#endif
