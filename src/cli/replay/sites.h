/* Who holds the memory: a log's sites, merged by their titles and ranked. */
#ifndef COALMINE_CLI_REPLAY_SITES_H
#define COALMINE_CLI_REPLAY_SITES_H

#include "cli/common/log_names.h"
#include "trace/ledger.h"

typedef enum site_measure {
    SITE_AT_PEAK,
    SITE_AT_EXIT,
    SITE_ALLOCATED,
    SITE_MEASURES
} site_measure;

typedef struct site_amounts {
    cm_amount of[SITE_MEASURES];
} site_amounts;

typedef struct ranked_site {
    const char *title;
    cm_amount amount;
    uint64_t weight; /* Bytes that are held, or blocks that were allocated. */
    size_t merged;
    uint32_t heaviest; /* Of the merged sites. */
    uint64_t heaviest_weight;
} ranked_site;

typedef CM_ARRAY(ranked_site) site_ranking;

/* An array to free, by site, from a closed ledger. The peak is that of its largest process. */
site_amounts *sites_add_up(const cm_ledger *ledger);

site_ranking sites_rank(log_names *names, const site_amounts *amounts, site_measure measure);

#endif
