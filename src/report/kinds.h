/* What a report can be about: the heap's faults, and what only the drop-in can find. */
#ifndef COALMINE_REPORT_KINDS_H
#define COALMINE_REPORT_KINDS_H

#include <coalmine/coalmine.h>

typedef enum cm_misuse {
    CM_MISUSE_DOUBLE_FREE = CM_FAULT_DOUBLE_FREE,
    CM_MISUSE_INVALID_FREE = CM_FAULT_INVALID_FREE,
    CM_MISUSE_OVERFLOW = CM_FAULT_OVERFLOW,
    CM_MISUSE_UNDERFLOW = CM_FAULT_UNDERFLOW,
    CM_MISUSE_WRITE_AFTER_FREE = CM_FAULT_WRITE_AFTER_FREE,
    CM_MISUSE_USE_AFTER_FREE = CM_FAULT_USE_AFTER_FREE,
    CM_MISUSE_INVALID_POINTER = CM_FAULT_INVALID_POINTER,
    CM_MISUSE_CORRUPT_INDEX = CM_FAULT_CORRUPT_INDEX,
    CM_MISUSE_MISMATCHED_FREE, /* Released by the wrong family of calls. */
    CM_MISUSE_SIZE_MISMATCH,   /* A sized free with the wrong size. */
    CM_MISUSE_LEAK,
    CM_MISUSE_CRASH, /* A fatal memory fault that is not certainly one of the above. */
    CM_MISUSE_END,
    CM_MISUSE_FIRST = CM_MISUSE_DOUBLE_FREE,
} cm_misuse;

const char *cm_misuse_name(cm_misuse kind);

/* One sentence. */
const char *cm_misuse_meaning(cm_misuse kind);

#endif
