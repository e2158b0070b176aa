/* Puts a log's stacks and owners into words. All texts are printable. */
#ifndef COALMINE_CLI_COMMON_LOG_NAMES_H
#define COALMINE_CLI_COMMON_LOG_NAMES_H

#include "cli/common/firmware_symbols.h"
#include "cli/common/symbolizer.h"
#include "trace/catalog.h"

typedef struct log_call {
    char *function; /* These two are empty if unknown. */
    char *file;
    uint32_t line;
    char *text;      /* "remember() at hog.cpp:7", or as much of that as is known. */
    bool in_runtime; /* Of C, C++ or Rust, or a wrapper: it allocates on its caller's behalf. */
} log_call;

/* What one return address stands for: a call, then those that it was inlined into. */
typedef struct log_place {
    cm_trace_frame frame;
    log_call *calls;
    size_t count;
} log_place;

typedef struct log_names {
    /* Set these, and leave the rest zero. */
    const cm_catalog *catalog;
    const char *elf;           /* Optional: the program that owners are addresses in. */
    run_symbolizer symbolizer; /* Optional: its `builds`. */

    CM_ARRAY(log_place) places; /* All that were looked up. */
    cm_table place_indices;
    CM_ARRAY(char *) owners;
    cm_table owner_indices;
    CM_ARRAY(log_call) stack;
    cm_table lost_modules; /* Those that have been warned of. */
    firmware_symbols *firmware;
} log_names;

/* An index into `places`. */
uint32_t log_place_of(log_names *names, cm_trace_frame frame);

/* The calls of a site's stack, innermost first. The array lasts until the next call of this. */
size_t log_site_calls(log_names *names, uint32_t site, const log_call **calls);

/* Its innermost call outside the runtime, or else its owner. These two texts last. */
const char *log_site_title(log_names *names, uint32_t site);
const char *log_owner_name(log_names *names, uint64_t owner);

void log_names_release(log_names *names);

#endif
