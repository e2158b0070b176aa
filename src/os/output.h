/* Writing for a process that is about to abort: nothing here allocates, waits for
 * long, raises a signal or lets the thread be cancelled. */
#ifndef COALMINE_OS_OUTPUT_H
#define COALMINE_OS_OUTPUT_H

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct cm_output {
    int descriptor; /* -1 if there is nowhere to write, or the reader has stalled. */
    bool owned;
    bool regular_file;
    bool socket;
    bool terminal;
    int cancel_state;
    sigset_t signal_mask;
    sigset_t pending_before;
} cm_output;

/* Everything else happens between these two, in one thread. */
void cm_output_begin(cm_output *output);
void cm_output_end(cm_output *output);

/* Each replaces the earlier destination, unless it fails. */
void cm_output_to_stderr(cm_output *output);
bool cm_output_to_file(cm_output *output, const char *path);
void cm_output_adopt(cm_output *output, int descriptor);

void cm_output_write(cm_output *output, const char *bytes, size_t length);

/* getcwd, which may allocate if the kernel cannot answer. */
bool cm_os_working_directory(char *path, size_t capacity);

#endif
