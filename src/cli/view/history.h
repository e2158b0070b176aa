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
    HISTORY_MARK
} history_kind;

typedef struct history_entry {
    cm_request request; /* Its `size` also serves growth, and its `slot` numbers a mark's text. */
    uint64_t address;
    uint32_t line;
    history_kind kind;
} history_entry;

typedef struct history_text {
    char text[3 * FUZZ_TEXT_CAPACITY + 100];
    const char *sort; /* "fault", "refusal" or "failure". */
} history_text;

typedef struct history {
    char title[CM_TRACE_TEXT_SIZE];
    char note[2 * CM_TRACE_TEXT_SIZE];
    bool unplaced;
    bool too_long;
    bool complete;    /* So what is live at the end has leaked. */
    uint32_t process; /* The one to draw. */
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
