/* Everything that the malloc layer prints. None of it allocates or takes a lock. */
#ifndef COALMINE_REPORT_REPORT_H
#define COALMINE_REPORT_REPORT_H

#include "options/options.h"
#include "stack/depot.h"

#include <coalmine/malloc.h>

typedef enum cm_misuse {
    CM_MISUSE_DOUBLE_FREE,
    CM_MISUSE_INVALID_FREE,
    CM_MISUSE_OVERFLOW,
    CM_MISUSE_UNDERFLOW,
    CM_MISUSE_WRITE_AFTER_FREE,
    CM_MISUSE_USE_AFTER_FREE,
    CM_MISUSE_INVALID_POINTER,
    CM_MISUSE_CORRUPT_INDEX,
    CM_MISUSE_MISMATCHED_FREE, /* Released by the wrong family of calls. */
    CM_MISUSE_SIZE_MISMATCH,   /* A sized free with the wrong size. */
} cm_misuse;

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
    const char *hint;           /* One more sentence, or NULL. */
    size_t claimed_size;        /* For CM_MISUSE_SIZE_MISMATCH. */
    const void *signal_context; /* The ucontext_t, if an access hit a guard page. */
} cm_report;

/* Prints the report and aborts. Returns only under continue_after_fault, and
 * never for an access that hit a guard page. */
void cm_report_fault(const cm_options *options, const cm_report *report);

/* Parses COALMINE_OPTIONS (`text` may be NULL) and acts on `help`. On an error
 * it prints the message and ends the program. */
void cm_options_load(const char *text, cm_options *options);

/* One line that starts "coalmine: ". */
void cm_report_notice(const cm_options *options, const char *text);

void cm_report_totals(const cm_options *options, const cm_malloc_totals *totals);

/* Called at exit under `leaks`: lists unreachable blocks, and if there are any,
 * flushes stdio and ends the program with a failure status, unless `coalmine run`
 * is there to give it. */
void cm_report_leaks(const cm_options *options);

#endif
