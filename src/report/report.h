/* Everything that the malloc layer prints. None of it allocates or takes a lock. */
#ifndef COALMINE_REPORT_REPORT_H
#define COALMINE_REPORT_REPORT_H

#include "options/options.h"
#include "report/kinds.h"
#include "report/suppressions.h"
#include "stack/depot.h"

#include <coalmine/malloc.h>

typedef enum cm_access { CM_ACCESS_NONE, CM_ACCESS_READ, CM_ACCESS_WRITE } cm_access;

typedef struct cm_report {
    cm_misuse kind;
    const char *call;    /* What found it: "free", "realloc", "malloc", "exit", "access"... */
    const void *address; /* The bad pointer, or the first bad byte. */
    const void *block;   /* NULL if no block is concerned. */
    size_t size;
    /* The bytes around the block that are safe to dump; equal if there are none. */
    const char *readable_begin;
    const char *readable_end;
    cm_stack_id allocated_by;
    cm_stack_id freed_by;
    uintptr_t freeing_caller; /* Where `free` returned to, if no stack was kept. */
    /* What a checked call does, if that is the fault, and to how many bytes. */
    cm_access access;
    size_t access_size;
    const char *hint;           /* One more sentence, or NULL. */
    size_t claimed_size;        /* For CM_MISUSE_SIZE_MISMATCH. */
    const void *signal_context; /* The ucontext_t, if the processor stopped the access. */
    bool indirect;              /* A register led to the block; `address` is not in or near it. */
} cm_report;

/* Prints the report and aborts. Returns only under continue_after_fault, or if the report is of a
 * signal, which the program may yet handle. */
void cm_report_fault(const cm_options *options, const cm_report *report);

/* True if the fault is suppressed, or `only` leaves this program out: the caller is then to go on
 * as it would under continue_after_fault, without a report. */
bool cm_report_is_excused(const cm_options *options, const cm_report *report);

/* Parses COALMINE_OPTIONS (`text` may be NULL), and does all that reports need done at start-up.
 * On an error it prints the message and ends the program. */
void cm_options_load(const char *text, cm_options *options);

/* The rules that the `suppressions` option named. */
const cm_suppressions *cm_report_suppressions(void);

/* One line that starts "coalmine: ". */
void cm_report_notice(const cm_options *options, const char *text);

/* The same, as text to stderr, with no more system calls than a report's first line. */
void cm_report_from_sandbox(const char *notice);

void cm_report_totals(const cm_options *options, const cm_malloc_totals *totals);

/* A notice, if some stacks could not be kept. */
void cm_report_lost_stacks(const cm_options *options);

#endif
