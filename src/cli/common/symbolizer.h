/* From a place in an ELF file to functions, files and lines. */
#ifndef COALMINE_CLI_COMMON_SYMBOLIZER_H
#define COALMINE_CLI_COMMON_SYMBOLIZER_H

#include "cli/common/builds.h"

#include <stddef.h>

/* Start from {0}. */
typedef struct run_symbolizer {
    struct run_debug_file *files; /* Those opened lately. */
    const run_builds *builds;     /* Optional. */
    void *cxx_runtime;
} run_symbolizer;

/* Always gives at least one place, perhaps an empty one. Returns false if no file is of the
 * build that `place` names. */
bool run_symbolize(run_symbolizer *symbolizer, const cm_code_place *place,
                   cm_source_places *sources);
void run_symbolizer_close(run_symbolizer *symbolizer);

#endif
