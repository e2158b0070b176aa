/* Notices the descendants that the command cannot follow: those that start a program without
 * Coalmine, and those that are still running at the end. */
#ifndef COALMINE_CLI_COMMON_DESCENDANTS_H
#define COALMINE_CLI_COMMON_DESCENDANTS_H

#include "cli/common/host.h"
#include "trace/array.h"

#include <sys/types.h>

enum { DESCENDANTS_TEXT_SIZE = 200 };

typedef struct descendants {
    bool watching;            /* Not if nothing is preloaded. */
    cli_host host;            /* Its door may be -1, and its memory NULL. */
    CM_ARRAY(pid_t) previous; /* Children of a shell that the command replaced. */
} descendants;

/* Call just before the fork. */
void descendants_watch(descendants *watch);

/* The caller reaps those that have ended. */
bool descendants_remain(const descendants *watch);

/* Prints a warning for each loss, and leaves the first in `missed`. */
void descendants_conclude(descendants *watch, char missed[DESCENDANTS_TEXT_SIZE]);

#endif
