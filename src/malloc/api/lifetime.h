/* What the layer does when the process starts, forks and exits. */
#ifndef COALMINE_MALLOC_API_LIFETIME_H
#define COALMINE_MALLOC_API_LIFETIME_H

/* Called once, from a constructor. Calls into the layer may come earlier. */
void cm_process_begin(char *const *environment);

#endif
