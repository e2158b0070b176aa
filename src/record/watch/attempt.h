/* Judges an attempt to start a program. Safe after vfork and in a signal handler; keeps errno. */
#ifndef COALMINE_RECORD_WATCH_ATTEMPT_H
#define COALMINE_RECORD_WATCH_ATTEMPT_H

#include "record/watch/escapes.h"

#include <stdbool.h>

typedef struct cm_attempt {
    bool escapes;
    cm_escape *example;
} cm_attempt;

/* Notes what this process was started with, as what its children need. */
void cm_attempts_start(void);

cm_attempt cm_attempt_begin(const char *program, char *const *environment);
void cm_attempt_failed(cm_attempt attempt);

#endif
