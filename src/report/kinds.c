#include "report/kinds.h"

static const struct {
    const char *meaning;
    const char *name; /* NULL where the heap has one. */
} kinds[CM_MISUSE_END] = {
    [CM_MISUSE_DOUBLE_FREE] = {.meaning = "The block had been freed already."},
    [CM_MISUSE_INVALID_FREE] = {.meaning = "The pointer is not the start of a live block."},
    [CM_MISUSE_OVERFLOW] = {.meaning = "Memory past the end of the block was touched."},
    [CM_MISUSE_UNDERFLOW] = {.meaning = "Memory in front of the block was touched."},
    [CM_MISUSE_WRITE_AFTER_FREE] = {.meaning = "The block was written after it was freed."},
    [CM_MISUSE_USE_AFTER_FREE] = {.meaning = "The block was used after it was freed."},
    [CM_MISUSE_INVALID_POINTER] = {.meaning = "The pointer is not the start of a live block."},
    [CM_MISUSE_CORRUPT_INDEX] = {.meaning = "The allocator's own records were overwritten."},
    [CM_MISUSE_MISMATCHED_FREE] = {"The block was released by the wrong family of calls.",
                                   "mismatched-free"},
    [CM_MISUSE_SIZE_MISMATCH] = {"The size given to free it is not the size it was asked with.",
                                 "size-mismatch"},
    [CM_MISUSE_LEAK] = {"Nothing points at the block.", "memory-leak"},
    [CM_MISUSE_CRASH] = {"The program touched memory that it may not.", "crash"},
};

const char *cm_misuse_name(cm_misuse kind)
{
    return kinds[kind].name != NULL ? kinds[kind].name : cm_fault_name((cm_fault_kind)kind);
}

const char *cm_misuse_meaning(cm_misuse kind)
{
    return kinds[kind].meaning;
}
