/* The programs that a descendant of the command started in a way that leaves Coalmine behind. */
#ifndef COALMINE_RECORD_WATCH_ESCAPES_H
#define COALMINE_RECORD_WATCH_ESCAPES_H

#include "record/watch/shared_memory.h"

#include <stdatomic.h>

#define CM_ESCAPES_VARIABLE "COALMINE_WATCH"

enum { CM_ESCAPE_EXAMPLES = 8, CM_ESCAPE_NAME_SIZE = 60 };

typedef enum cm_escape_cause {
    CM_ESCAPE_NONE,
    CM_ESCAPE_ENVIRONMENT,
    CM_ESCAPE_UNREADABLE_LIBRARY,
    CM_ESCAPE_SECURE_MODE, /* The loader preloads nothing if the real and effective IDs differ. */
} cm_escape_cause;

typedef struct cm_escape {
    atomic_uint cause;
    char program[CM_ESCAPE_NAME_SIZE];
} cm_escape;

/* An exec is entered beforehand, and struck out if it returns. */
typedef struct cm_escapes {
    cm_secret proof;
    atomic_uint count;
    cm_escape examples[CM_ESCAPE_EXAMPLES];
} cm_escapes;

#endif
