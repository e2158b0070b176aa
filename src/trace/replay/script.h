/* The requests of a log, kept so that they can be played many times even if the
 * log came through a pipe. All but the latest go to a temporary file, so memory
 * does not grow with the log. Start from {0}. */
#ifndef COALMINE_TRACE_REPLAY_SCRIPT_H
#define COALMINE_TRACE_REPLAY_SCRIPT_H

#include "trace/ledger.h"
#include "trace/replay/placement.h"

#include <stdio.h>

typedef struct cm_script {
    uint32_t process;           /* The one whose requests are played. */
    cm_trace_geometry geometry; /* Of the heaps that are sized; zero means this machine's. */
    uint64_t buffer;            /* Its address, which decides where aligned blocks fall. */
    void (*progress)(double fraction, void *context); /* Optional: within one play. */
    void *context;
    int error; /* An errno from the temporary file, after which plays mean nothing. */

    CM_ARRAY(cm_request) latest;
    FILE *earlier;
    uint64_t earlier_batches;
} cm_script;

/* False for a change that asks nothing of a heap. */
bool cm_request_for(const cm_change *change, cm_request *request);

/* An observer for a ledger. */
void cm_script_add(const cm_change *change, void *script);

/* False if a request found no room. */
bool cm_script_play(cm_script *script, cm_placement *placement);

void cm_script_release(cm_script *script);

#endif
