/* Output files that appear whole or not at all. Until the commit, whatever was
 * at the path stays as it was, even if the command is killed. */
#ifndef COALMINE_CLI_COMMON_OUTPUT_FILE_H
#define COALMINE_CLI_COMMON_OUTPUT_FILE_H

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>

typedef struct cli_output {
    FILE *stream;          /* Write here. Errors are collected by the commit. */
    const char *path;      /* As the user gave it. */
    char target[PATH_MAX]; /* What the commit replaces; empty for a device or a pipe. */
    char draft[PATH_MAX];  /* The unfinished file's name; empty while it has none. */
} cli_output;

/* "-" is standard output. Devices and pipes are written directly. On failure,
 * these two print the cause and leave nothing to discard. */
bool cli_output_open(cli_output *output, const char *path);
bool cli_output_commit(cli_output *output);

void cli_output_discard(cli_output *output);

/* False, with a message, if writing to `output` would replace the file `input`. */
bool cli_output_spares(const char *output, const char *input);

#endif
