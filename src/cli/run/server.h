/* The supervisor's end of the line that report/protocol.h describes. */
#ifndef COALMINE_CLI_RUN_SERVER_H
#define COALMINE_CLI_RUN_SERVER_H

#include "cli/common/symbolizer.h"
#include "cli/run/letters.h"

enum { RUN_MOST_CALLERS = 256 };

typedef struct run_server {
    cm_run_address address;
    int listener;
    int callers[RUN_MOST_CALLERS]; /* Connected, but not yet known by the secret; oldest first. */
    size_t caller_count;
    int client;      /* -1 between reports. */
    bool has_stderr; /* False if it was closed, and its number may be anything by now. */
    run_symbolizer symbolizer;
    run_letters letters;
    run_findings findings;
    size_t reports;
    size_t leak_searches, failed_searches;
} run_server;

/* On failure, prints why. */
bool run_server_open(run_server *server);
void run_server_close(run_server *server);

/* Answers one message, as a run_step. */
bool run_server_step(run_server *server, int interrupt);

#endif
