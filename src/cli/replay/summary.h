/* What replay found, and its two ways of saying so. */
#ifndef COALMINE_CLI_REPLAY_SUMMARY_H
#define COALMINE_CLI_REPLAY_SUMMARY_H

#include "cli/replay/sites.h"
#include "trace/reader.h"
#include "trace/replay/sizing.h"

enum { FIT_COUNT = CM_FIT_WORST + 1 };

typedef struct replay_summary {
    const char *name;
    cm_trace_info info;
    cm_ledger ledger;
    cm_totals totals;
    log_names *names;
    site_ranking sites[SITE_MEASURES];
    uint64_t most_sites;     /* To list of each ranking. */
    const cm_process *sized; /* The process that the rest is about. */
    cm_footprint footprints[FIT_COUNT];
    cm_fit buffer_fit;
    uint64_t smallest_buffer;
    const char *target; /* NULL unless one was named. */
} replay_summary;

void summary_print_text(const replay_summary *summary);
void summary_print_json(const replay_summary *summary);

#endif
