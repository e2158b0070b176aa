/* The line from a reporting process to `coalmine run`.
 *
 * A connection lasts for one report, on a SOCK_SEQPACKET socket in the abstract
 * namespace, between processes of one user. The reporter sends a cm_run_greeting
 * and gets one byte with the supervisor's stderr attached. Then each cm_code_place
 * is answered by a cm_source_places. The supervisor serves one connection at a
 * time, which keeps the reports of several processes apart. */
#ifndef COALMINE_REPORT_SUPERVISOR_H
#define COALMINE_REPORT_SUPERVISOR_H

#include <stdbool.h>
#include <stdint.h>

enum { CM_RUN_PROTOCOL = 1, CM_MAX_INLINED_CALLS = 12 };

/* The status for leaks, as with LeakSanitizer. */
enum { CM_EXIT_LEAKS = 23 };

typedef enum cm_run_event {
    CM_EVENT_OF_NOTE,
    CM_EVENT_OF_FAULT,
    CM_EVENT_OF_LEAKS,
    CM_EVENT_OF_NO_LEAKS,
    CM_RUN_EVENT_COUNT
} cm_run_event;

typedef struct cm_run_greeting {
    uint32_t protocol;
    uint32_t event;
} cm_run_greeting;

typedef struct cm_code_place {
    uint64_t offset; /* An address as the ELF file gives it. */
    char module[4096];
} cm_code_place;

/* A string is empty where nothing is known. */
typedef struct cm_source_place {
    char function[512];
    char file[1024];
    uint32_t line;
} cm_source_place;

/* The innermost function first, then those it was inlined into. */
typedef struct cm_source_places {
    uint32_t count;
    cm_source_place places[CM_MAX_INLINED_CALLS];
} cm_source_places;

/* The connection, or -1 if `name` is empty or nobody answers. The caller closes
 * both it and `*lent_stderr`, which is -1 if none came. */
int cm_supervisor_connect(const char *name, cm_run_event event, int *lent_stderr);

/* A connection that fails is closed and set to -1. */
bool cm_supervisor_resolve(int *connection, const cm_code_place *place, cm_source_places *sources);

#endif
