/* What the processes of one run have found, each finding once. */
#ifndef COALMINE_CLI_RUN_FINDINGS_H
#define COALMINE_CLI_RUN_FINDINGS_H

#include <stdio.h>

#include "report/kinds.h"
#include "report/protocol.h"

enum { RUN_NAMED_PROCESSES = 5 };

/* A string is empty where nothing is known. */
typedef struct run_frame {
    char *function, *file, *module;
    uint32_t line;
    uint64_t offset;
} run_frame;

typedef struct run_finding {
    cm_misuse kind;
    uint64_t signature;
    char *headline; /* As it was first found. */
    size_t count;
    size_t last_report;
    struct {
        uint32_t id; /* 0 if it is not known. */
        char *command;
    } processes[RUN_NAMED_PROCESSES]; /* The first few with different command lines. */
    size_t process_count;
    run_frame frames[CM_FINDING_FRAMES];
    size_t frame_count;
} run_finding;

/* Start from {0}. */
typedef struct run_findings {
    run_finding *all;
    size_t count;
    size_t capacity;
    size_t faults, leaks, suppressed; /* With repeats. */
    const char *gap;                  /* Why something went unchecked, or NULL. */
} run_findings;

/* Returns true if it is new. `report` numbers the connection: what one report tells apart stays
 * apart. Nothing in `message` is trusted. */
bool run_findings_add(run_findings *findings, const cm_run_finding *message, size_t report);
void run_findings_release(run_findings *findings);

/* The innermost frame that is not the C or C++ library's, nor a wrapper of malloc; else the
 * innermost, else NULL. */
const run_frame *run_finding_culprit(const run_finding *finding);

/* "function file:line", or what is known. */
void run_frame_print(FILE *stream, const run_frame *frame);

#endif
