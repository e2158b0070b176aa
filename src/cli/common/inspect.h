/* Finds the program to run, and says so if a clean run of it would mean nothing. */
#ifndef COALMINE_CLI_COMMON_INSPECT_H
#define COALMINE_CLI_COMMON_INSPECT_H

#include <limits.h>
#include <stdbool.h>

/* As a shell has them. */
enum { RUN_EXIT_CANNOT_EXECUTE = 126, RUN_EXIT_NOT_FOUND = 127 };

/* Searches PATH as a shell does. Returns 0, or prints why not and returns the exit status. */
int run_find_program(const char *name, char path[PATH_MAX]);

/* Prints the warnings for a program, or for a script's interpreter. Returns false if
 * preloading would break it. */
bool run_inspect_program(const char *path);

#endif
