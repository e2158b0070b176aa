/* Follows the blocks of a log: what is live, the totals, and what is misuse.
 * Its memory is proportional to the live blocks, the sites and the processes. */
#ifndef COALMINE_TRACE_LEDGER_H
#define COALMINE_TRACE_LEDGER_H

#include "trace/catalog.h"
#include "trace/shares.h"

enum { CM_LEDGER_EXAMPLES = 10, CM_LEDGER_NAME_SIZE = 32 };

/* As valgrind counts: a realloc of a block is a free and an allocation, a bad
 * free is a free, and free(NULL) is nothing. */
typedef struct cm_totals {
    uint64_t allocations;
    uint64_t frees;
    uint64_t failed_requests;
    uint64_t bytes_allocated;
    uint64_t live_blocks;
    uint64_t live_bytes;
    uint64_t peak_live_bytes;
    uint64_t misuse;
    uint64_t growth_steps;
    uint64_t heap_bytes; /* What the log shows the allocator to have taken. */
    uint64_t peak_heap_bytes;
} cm_totals;

typedef struct cm_ledger_block {
    uint64_t address; /* 0 in a slot that is not in use. */
    uint64_t size;
    uint64_t line;
    uint32_t thread;
    uint32_t mover; /* The thread that is reallocating it, or CM_ABSENT. */
    uint32_t site;  /* In the ledger's catalog, or 0. */
} cm_ledger_block;

/* One heap: a process from its start, fork or exec to its end or next exec. */
typedef struct cm_process {
    uint32_t id;
    char name[CM_LEDGER_NAME_SIZE];
    /* A forked child is charged only with the blocks that it allocates. It may
     * free others, which it inherited. */
    bool forked;
    uint32_t mistaken_for; /* The process that it was taken to be a thread of, or CM_ABSENT. */
    bool snapshot;
    bool left_out; /* Of the sums, by cm_ledger_close. */
    cm_trace_geometry geometry;
    uint64_t buffer; /* The address of its first memory, if it had a geometry by then; or 0. */
    cm_totals totals;
    uint64_t events;     /* Changes to its blocks or its size, failures and misuse. */
    uint64_t peak_event; /* The first one to reach the peak, counted from 1... */
    uint64_t peak_line;  /* ...and its line. */
    uint64_t excused;    /* The address of the latest free that was excused. */
    cm_shares shares;
    CM_ARRAY(cm_ledger_block) blocks; /* By slot. Slots are reused. */
    CM_ARRAY(uint32_t) spare_slots;
    cm_table slots; /* By address. */
} cm_process;

typedef struct cm_misuse {
    char kind[CM_LEDGER_NAME_SIZE];
    uint64_t address;
    uint64_t line;
    uint64_t earlier_line; /* Where the block was freed or allocated before, or 0. */
    uint64_t block;        /* The block concerned, its size and its owner; 0 if unknown. */
    uint64_t size;
    uint64_t owner;
} cm_misuse;

typedef enum cm_change_kind {
    CM_CHANGE_BORN,
    CM_CHANGE_RESIZED,
    CM_CHANGE_FREED,
    CM_CHANGE_FAILED, /* A request that got nothing. */
    CM_CHANGE_MISUSE,
    CM_CHANGE_OTHER /* Growth, a start, a fork, an exit, or the free of an inherited block. */
} cm_change_kind;

/* What an event did to a heap. Changes are consistent, whatever the log says:
 * only a slot in use is resized or freed, and only one not in use is born. */
typedef struct cm_change {
    cm_change_kind kind;
    const cm_trace_event *event;
    uint32_t process; /* An index into the ledger's processes. */
    uint32_t slot;    /* These two for BORN, RESIZED and FREED. */
    const cm_ledger_block *block;
    const cm_misuse *misuse;
} cm_change;

typedef struct cm_ledger {
    /* Set these, and leave the rest zero. */
    void (*observe)(const cm_change *change, void *context); /* Optional. */
    void *context;
    bool one_process; /* Ignore all processes but `process_id`. */
    uint32_t process_id;

    CM_ARRAY(cm_process) processes;
    cm_catalog catalog;
    uint64_t excused_frees;
    bool unplaced; /* As in cm_trace_event. */
    /* The first cases of misuse, and the largest blocks that were never freed. */
    cm_misuse misuse[CM_LEDGER_EXAMPLES];
    size_t misuse_count;
    cm_ledger_block leaks[CM_LEDGER_EXAMPLES];
    size_t leak_count;

    cm_table running;           /* Indices of processes, by ID. */
    cm_table settled_reallocs;  /* Unfinished reallocs that have had their free counted. */
    struct cm_past_free *frees; /* Recent ones, to tell a double free from an invalid one. */
    uint64_t bytes_allocated;
} cm_ledger;

/* A cm_trace_sink. */
const char *cm_ledger_apply(const cm_trace_event *event, void *ledger);

/* Call after the last event. The totals are summed over the processes, except
 * for the peaks, which are those of the process where they were highest.
 * Snapshots repeat blocks, so only the last counts, and only if nothing else allocates. */
cm_totals cm_ledger_close(cm_ledger *ledger);

/* The index of the process with the highest peak. There must be one. */
uint32_t cm_ledger_largest_process(const cm_ledger *ledger);

void cm_ledger_release(cm_ledger *ledger);

#endif
