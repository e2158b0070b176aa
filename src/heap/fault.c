#include <coalmine/coalmine.h>

const char *cm_fault_name(cm_fault_kind kind)
{
    static const char names[][sizeof "write-after-free"] = {
        "unknown-fault",
        [CM_FAULT_DOUBLE_FREE] = "double-free",
        [CM_FAULT_INVALID_FREE] = "invalid-free",
        [CM_FAULT_OVERFLOW] = "heap-overflow",
        [CM_FAULT_UNDERFLOW] = "heap-underflow",
        [CM_FAULT_WRITE_AFTER_FREE] = "write-after-free",
        [CM_FAULT_USE_AFTER_FREE] = "use-after-free",
        [CM_FAULT_INVALID_POINTER] = "invalid-pointer",
        [CM_FAULT_CORRUPT_INDEX] = "corrupt-index",
    };
    return names[(unsigned)kind < sizeof names / sizeof *names ? kind : 0];
}
