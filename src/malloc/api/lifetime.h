/* What the layer does when the process starts, forks and exits. */
#ifndef COALMINE_MALLOC_API_LIFETIME_H
#define COALMINE_MALLOC_API_LIFETIME_H

#include <stdbool.h>

/* Called once, from a constructor. Calls into the layer may come earlier. */
void cm_process_begin(char *const *environment);

/* False in a library whose malloc is hidden by another of ours, as when a program that links
 * libcoalmine-malloc is run on libcoalmine-checked. That one has no heap, and must do nothing. */
bool cm_is_first_copy(void);

#endif
