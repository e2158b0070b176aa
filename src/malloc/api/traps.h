/* Turns memory faults into reports. The default profile installs no handler, unless it samples. */
#ifndef COALMINE_MALLOC_API_TRAPS_H
#define COALMINE_MALLOC_API_TRAPS_H

#include "os/trap.h"

void cm_traps_begin(void);

/* The sigaction behind the one of signals.c. NULL in the archive, which leaves that file out. */
cm_sigaction *cm_next_sigaction(void);

#endif
