/* Reads the fuzz input that a command line names, for show and view. */
#ifndef COALMINE_CLI_COMMON_INPUT_H
#define COALMINE_CLI_COMMON_INPUT_H

#include "cli/common/arguments.h"
#include "program/program.h"

typedef struct fuzz_input_file {
    fuzz_target target;
    size_t size;
    uint8_t data[FUZZ_MAX_INPUT_SIZE];
} fuzz_input_file;

cli_taker input_take_target; /* Into a fuzz_target. */

/* The target that the nearest folder of the path is named after, or 0. */
fuzz_target input_target_by_folder(const char *path);

/* A `target` of 0 goes by the folder, and else is misuse. On failure, prints the cause. */
bool input_read(const char *path, fuzz_target target, fuzz_input_file *input);

#endif
