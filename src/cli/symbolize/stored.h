/* Finds the frames of stored reports in a log, and writes them anew. All else is copied, so the
 * log may hold other text, and its lines may have a logger's prefix. */
#ifndef COALMINE_CLI_SYMBOLIZE_STORED_H
#define COALMINE_CLI_SYMBOLIZE_STORED_H

#include "cli/common/symbolizer.h"
#include "text/scan.h"
#include "text/text.h"

typedef struct stored_log {
    cm_text output;
    const char *end;
    run_symbolizer symbolizer;
    size_t frames; /* Seen so far, whether they had names or not. */
    void *warned;  /* A tree of the modules that were not found. */
    /* For text. */
    size_t added_frames;     /* Inlined calls, so far in this stack. */
    const char *next_report; /* Where the report that is being read ends... */
    const char *modules;     /* ...and its list of modules, or NULL. */
} stored_log;

/* Each returns where the frame that starts at `at` ends, once it has written it; or NULL if none
 * starts there. `line` is the start of the line, and has been written up to `at`. */
const char *stored_text_frame(stored_log *log, const char *line, const char *at);
const char *stored_json_frame(stored_log *log, const char *at);

/* Returns false, with a warning the first time, if no file describes the module. */
bool stored_resolve(stored_log *log, const cm_code_place *place, cm_source_places *sources);

/* Leaves `identity` as it is unless all of `digits` is a build id. */
void stored_build_id(cm_span digits, cm_identity *identity);

void stored_copy(stored_log *log, const char *begin, const char *end);

#endif
