/* COALMINE_OPTIONS=name=value:name=value. Parsing allocates nothing. */
#ifndef COALMINE_OPTIONS_OPTIONS_H
#define COALMINE_OPTIONS_OPTIONS_H

#include "text/text.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum cm_profile { CM_PROFILE_DEFAULT, CM_PROFILE_DEBUG, CM_PROFILE_GUARD } cm_profile;
typedef enum cm_report_format { CM_REPORT_TEXT, CM_REPORT_JSON } cm_report_format;
typedef enum cm_guard_side { CM_GUARD_AFTER, CM_GUARD_BEFORE } cm_guard_side;

enum { CM_LOG_PATH_CAPACITY = 1024, CM_MAX_STACK_DEPTH = 64, CM_OPTIONS_MESSAGE_CAPACITY = 1024 };
enum { CM_SUPERVISOR_CAPACITY = 128, CM_ONLY_CAPACITY = 512 };

/* A profile gives the starting values, wherever it stands in the text. */
typedef struct cm_options {
    cm_profile profile;

    /* Detection. "Else" means debug and guard. */
    size_t wipe_limit;  /* Bytes wiped of a freed block: 4096, else SIZE_MAX. */
    size_t quarantine;  /* Bytes that debug and guard hold back: 16 MiB. */
    size_t red_zone;    /* Bytes on each side of a debug block, 16 to 4096: 32. */
    bool check_pairing; /* Wrong size in a sized free, new with free: off, else on. */
    bool shuffle;       /* Hands out cached blocks in random order: off. */
    size_t sample_rate; /* One block in this many is put against a guard page: 0, none. */
    cm_guard_side guard_side;
    size_t guard_align;   /* Alignment of guarded blocks, a power of two from 1 to 16: 16. */
    size_t guard_budget;  /* Guarded blocks at once. */
    unsigned focus;       /* The name of a site whose every block is guarded exactly; 0 for none. */
    unsigned stack_depth; /* Frames kept for debug, guard and sampled blocks; 0 for none. */
    bool leaks;           /* Lists unreachable blocks at exit. */

    /* Reports. */
    char log_path[CM_LOG_PATH_CAPACITY]; /* Empty for stderr. */
    cm_report_format format;
    bool continue_after_fault;
    bool dump;        /* Shows the bytes around a fault: on. */
    bool keep_stderr; /* Reports go to a copy of stderr that is made at start-up. */
    char suppressions[CM_LOG_PATH_CAPACITY]; /* A file, or empty. */
    char only[CM_ONLY_CAPACITY];             /* Patterns of programs' names; empty for all. */
    bool unchecked;                          /* This program matches none of them. */
    unsigned snapshot_signal;                /* 0 for none. */
    bool stats;
    bool help;
    char supervisor[CM_SUPERVISOR_CAPACITY]; /* A cm_run_address, or empty. */

    /* Memory. */
    bool huge_pages;  /* Asks for transparent huge pages once a heap is large: on. */
    size_t limit;     /* Cap on the requested bytes of all live blocks; 0 for none. */
    size_t fail_rate; /* One request in this many fails; 0 for none. */
    bool has_seed;
    uint64_t seed; /* Fixes the keys and every random choice. */

    uint64_t given; /* A bit for each row of the table that the text names. */
} cm_options;

/* NULL means no options. On a wrong name or value, returns false with a message
 * that names it and the valid choices. */
bool cm_options_parse(const char *text, cm_options *options,
                      char message[CM_OPTIONS_MESSAGE_CAPACITY]);

/* Calls `say` with a sentence for each option that is set, but has no effect beside the others. */
void cm_options_find_idle(const cm_options *options,
                          void (*say)(const char *sentence, void *context), void *context);

/* Turns off what can be, if `only` is set and does not match `program`. */
void cm_options_narrow(cm_options *options, const char *program);

/* Lists every option with its meaning, its choices and its value in `options`. */
void cm_options_describe(const cm_options *options, cm_text *text);

#endif
