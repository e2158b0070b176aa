/* Finds the file that describes a module: the one that was loaded, if it is still the same build,
 * or a separate debug file with its build id. */
#ifndef COALMINE_CLI_COMMON_BUILDS_H
#define COALMINE_CLI_COMMON_BUILDS_H

#include <limits.h>

#include "report/protocol.h"

/* The ELF files of some folders. Start from {0}. */
typedef struct run_builds {
    struct run_build *first;
} run_builds;

/* Adds a file, or all below a folder. Keeps the cause of a failure in errno. */
bool run_builds_add(run_builds *builds, const char *path);
void run_builds_release(run_builds *builds);

bool run_builds_find(const run_builds *builds, const cm_code_place *place, char path[PATH_MAX]);

#endif
