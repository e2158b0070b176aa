/* When leaks are looked for, and what comes of it. */
#ifndef COALMINE_MALLOC_LEAKS_CHECK_H
#define COALMINE_MALLOC_LEAKS_CHECK_H

#include <stdbool.h>

void cm_leaks_start(void);
void cm_leaks_before_fork(void);
void cm_leaks_in_child(void);

/* The one check that decides the exit status, under `leaks`. If there are leaks, it flushes stdio
 * and ends the program with a failure status; but if it is `exiting` anyway, it leaves that to
 * `coalmine run`. */
void cm_leaks_check_finally(bool exiting);

#endif
