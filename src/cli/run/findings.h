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
    run_frame *frames;
    size_t frame_count;
    /* Findings of one kind at one culprit are a group, which people read as one thing. The first
     * leads it, and has the processes of all. */
    bool leads;
    size_t next_in_group; /* An index, or 0. */
    size_t culprit;       /* An index into `frames`. */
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

/* NULL after the last. */
const run_finding *run_next_in_group(const run_findings *findings, const run_finding *finding);

/* The innermost frame that is not the runtime's; else the innermost, else NULL. */
const run_frame *run_finding_culprit(const run_finding *finding);

/* What `print` prints, for the caller to free. */
char *run_finding_text(void (*print)(FILE *, const run_finding *), const run_finding *finding);

bool run_frame_is_in_runtime(const run_frame *frame);

/* "function file:line", or what is known. */
void run_frame_print(FILE *stream, const run_frame *frame);

#endif
