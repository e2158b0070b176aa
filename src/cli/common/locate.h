/* Finds Coalmine's libraries from where the command itself lies, so that a
 * build tree or an installation works wherever it is moved. */
#ifndef COALMINE_CLI_COMMON_LOCATE_H
#define COALMINE_CLI_COMMON_LOCATE_H

#include <limits.h>
#include <stdbool.h>

/* Puts in `path` the absolute path of the library `name`, such as
 * "libcoalmine-malloc.so". On failure, prints where it looked. */
bool cli_find_library(const char *name, char path[PATH_MAX]);

#endif
