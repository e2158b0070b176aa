/* The command's end of the ring: turns the recorded processes' events into a log. */
#ifndef COALMINE_CLI_RECORD_COLLECTOR_H
#define COALMINE_CLI_RECORD_COLLECTOR_H

#include "cli/common/host.h"
#include "cli/record/definitions.h"
#include "trace/writer.h"

#include <stdio.h>

typedef struct collector {
    cli_host host;
    cm_ring *ring;
    cm_table lives; /* Of the processes that have been introduced. */
    definitions known;
    cm_log log;
    FILE *stream;
    int error; /* The errno of the first write that failed. */
    uint64_t events;
    bool jammed; /* The ring closed before the program ended. */
} collector;

/* Makes the ring and tells later children of it. On failure, prints the cause. */
bool collector_open(collector *state, FILE *stream, const char *title, uint32_t stack_depth);

/* A run_step. */
bool collector_step(void *context, int interrupt);

/* Ends the log; with a `cut_reason`, as incomplete. */
void collector_close(collector *state, const char *cut_reason);

#endif
