/* The manual's name for each kind of fault, kept apart from the library's table to check it. */
#ifndef COALMINE_FUZZ_KNOWN_KIND_NAMES_H
#define COALMINE_FUZZ_KNOWN_KIND_NAMES_H

#include "report/kinds.h"

static inline const char *fuzz_kind_name(cm_misuse kind)
{
    static const char *const names[] = {[CM_MISUSE_DOUBLE_FREE] = "double-free",
                                        [CM_MISUSE_INVALID_FREE] = "invalid-free",
                                        [CM_MISUSE_OVERFLOW] = "heap-overflow",
                                        [CM_MISUSE_UNDERFLOW] = "heap-underflow",
                                        [CM_MISUSE_WRITE_AFTER_FREE] = "write-after-free",
                                        [CM_MISUSE_USE_AFTER_FREE] = "use-after-free",
                                        [CM_MISUSE_INVALID_POINTER] = "invalid-pointer",
                                        [CM_MISUSE_CORRUPT_INDEX] = "corrupt-index",
                                        [CM_MISUSE_MISMATCHED_FREE] = "mismatched-free",
                                        [CM_MISUSE_SIZE_MISMATCH] = "size-mismatch",
                                        [CM_MISUSE_LEAK] = "memory-leak",
                                        [CM_MISUSE_CRASH] = "crash"};
    return names[kind];
}

#endif
