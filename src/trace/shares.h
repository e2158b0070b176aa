/* What each site has of one heap: now, at the heap's peak, and in all. Start from {0}. */
#ifndef COALMINE_TRACE_SHARES_H
#define COALMINE_TRACE_SHARES_H

#include "trace/array.h"
#include "trace/table.h"

typedef struct cm_amount {
    uint64_t blocks;
    uint64_t bytes;
} cm_amount;

typedef struct cm_share {
    uint32_t site;
    cm_amount allocated;
    cm_amount live;
    cm_amount at_peak; /* Right after cm_shares_settle. */
    uint64_t peaks;    /* How many the heap had had when `at_peak` was taken. */
} cm_share;

typedef struct cm_shares {
    CM_ARRAY(cm_share) all;
    cm_table indices; /* By site. */
    /* A new peak only counts up. Each site notices before it next changes. */
    uint64_t peaks;
} cm_shares;

void cm_shares_add(cm_shares *shares, uint32_t site, uint64_t size);
void cm_shares_remove(cm_shares *shares, uint32_t site, uint64_t size);
void cm_shares_settle(cm_shares *shares);
void cm_shares_release(cm_shares *shares);

#endif
