/* Finds the file that describes a module: the one that was loaded, if it is still the same build,
 * or a separate debug file with its build id. */
#ifndef COALMINE_CLI_COMMON_BUILDS_H
#define COALMINE_CLI_COMMON_BUILDS_H

#include <limits.h>

#include "cli/common/arguments.h"
#include "report/protocol.h"

/* The ELF files of some folders. Start from {0}. */
typedef struct run_builds {
    struct run_build *first;
} run_builds;

/* Adds a file, or all below a folder, to the run_builds of the flag. */
bool run_builds_take(const cli_flag *flag, const char *path);

/* A row for a table of flags. */
/* clang-format off */
#define RUN_BUILDS_FLAG(builds) \
    {"debug-dir", "DIR", run_builds_take, &(builds), \
     .help = "also look for debug files below DIR; may be given more than once"}
/* clang-format on */

void run_builds_release(run_builds *builds);

/* `builds` may be NULL. */
bool run_builds_find(const run_builds *builds, const cm_code_place *place, char path[PATH_MAX]);

#endif
