/* The supervisor's end of the line that report/supervisor.h describes. */
#ifndef COALMINE_CLI_RUN_SERVER_H
#define COALMINE_CLI_RUN_SERVER_H

#include <stddef.h>

#include "cli/common/symbolizer.h"
#include "options/options.h"

typedef struct run_server {
    char name[CM_SUPERVISOR_CAPACITY];
    int listener;
    int client;      /* -1 between reports. */
    bool has_stderr; /* False if it was closed, and its number may be anything by now. */
    run_symbolizer symbolizer;
    size_t events[CM_RUN_EVENT_COUNT];
} run_server;

/* On failure, prints why. */
bool run_server_open(run_server *server);
void run_server_close(run_server *server);

/* Answers one message, as a run_step. */
bool run_server_step(run_server *server, int interrupt);

#endif
