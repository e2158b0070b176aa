/* Turns an access to a closed page of a mapped block into a report. */
#ifndef COALMINE_MALLOC_API_TRAPS_H
#define COALMINE_MALLOC_API_TRAPS_H

/* Installs the handler, if the options ask for guarded blocks. It is at start-up or never, since a
 * sandbox may forbid it later. The default profile has none: a runtime that finds one, as Rust's
 * would, stops reporting its own stack overflows. */
void cm_traps_begin(void);

#endif
