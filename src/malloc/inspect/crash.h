/* What the heap can say about a memory fault that hit none of its closed pages. Takes no lock. */
#ifndef COALMINE_MALLOC_INSPECT_CRASH_H
#define COALMINE_MALLOC_INSPECT_CRASH_H

#include "malloc/state/call.h"
#include "os/trap.h"

typedef struct cm_crash {
    cm_report report;
    char hint[192];
} cm_crash;

/* True if the program certainly followed a pointer that it read from freed or unwritten memory. */
bool cm_explain_bad_pointer(const cm_trap *trap, cm_crash *crash);

/* The same for a pointer that a call was given, and that would otherwise be a fault of `kind`. */
bool cm_explain_bad_argument(const void *pointer, cm_misuse kind, cm_crash *crash);

/* For any other fault, at `address`. It names a block that a register leads to, as a suspect. */
void cm_explain_crash(const cm_trap *trap, const void *address, cm_crash *crash);

#endif
