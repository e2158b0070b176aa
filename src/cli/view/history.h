/* What happened to one heap, in order, whether it came from a log or from a fuzz input. */
#ifndef COALMINE_CLI_VIEW_HISTORY_H
#define COALMINE_CLI_VIEW_HISTORY_H

#include "cli/common/input.h"
#include "cli/common/log_file.h"
#include "trace/replay/placement.h"

/* What a browser can still draw. */
enum { HISTORY_MAX_EVENTS = 20000000 };

typedef enum history_kind {
    HISTORY_REQUEST,
    HISTORY_GROW,
    HISTORY_SHRINK,
    HISTORY_MARK,
    HISTORY_NOTHING /* A step that left the heap alone, or a mark that was left out. */
} history_kind;

/* Each is one event on the page, under every fit policy. */
typedef struct history_entry {
    cm_request request; /* Its `size` also serves growth, and its `slot` numbers a mark's text. */
    uint64_t address;
    uint32_t line;
    uint32_t kind : 3; /* A history_kind. */
    uint32_t site : 29;
} history_entry;

typedef struct history_text {
    char text[3 * FUZZ_TEXT_CAPACITY + 100];
    const char *sort; /* "fault", "misuse", "refusal" or "failure". */
    size_t age;       /* How many of its process's events ago a mark's block was made, or 0. */
    uint64_t owner;   /* Of a fault's block, or 0. */
} history_text;

typedef struct history {
    char title[CM_TRACE_TEXT_SIZE];
    char note[3 * CM_TRACE_TEXT_SIZE];
    bool unplaced;
    bool too_long;
    bool snapshot;
    bool complete;    /* So what is live at the end has leaked. */
    uint32_t process; /* The one to draw. */
    uint64_t peak_heap_bytes;
    cm_trace_geometry geometry;
    cm_catalog catalog;
    CM_ARRAY(history_entry) entries;
    CM_ARRAY(history_text) marks;
    CM_ARRAY(history_text) steps; /* Of a fuzz input; then `line` is an index into these. */
    size_t marks_left_out;
} history;

/* These start from {0}, and print the cause of a failure. */
bool history_read_log(history *past, const log_choice *log);
void history_run_input(history *past, const fuzz_input_file *input, const char *name);

void history_release(history *past);

#endif
