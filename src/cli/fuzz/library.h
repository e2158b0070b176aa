/* The library under test. It is only ever loaded in a child, a new one for each program. */
#ifndef COALMINE_CLI_FUZZ_LIBRARY_H
#define COALMINE_CLI_FUZZ_LIBRARY_H

#include "foreign/calls.h"

#include <limits.h>

enum { LIBRARY_PATIENCE_MS = 5000 };

typedef struct tested_library {
    char path[PATH_MAX];
    const char *prefix;
    const char *init; /* The function that prepares the heap, or NULL. */
    size_t alignment;
    char skip[2 * sizeof FOREIGN_SKIPS]; /* Names, each with a comma on both sides. */
    bool has[FOREIGN_FUNCTIONS];
} tested_library;

/* Fills in `path` and `has`. On failure, prints why the library cannot be tested. */
bool library_open(tested_library *library, const char *name);

/* False if the program broke a rule, crashed, or spent `patience_ms` in one call. */
bool library_run(const tested_library *library, const foreign_program *program,
                 unsigned patience_ms, foreign_outcome *outcome);

#endif
