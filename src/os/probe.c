#include "os/probe.h"

#include "os/futex.h"

#include <errno.h>

/* A wait compares its word first, and fails with EFAULT if it cannot read it. Unlike mincore this
 * respects PROT_NONE, and every sandbox that allows a lock allows it. */
static bool is_page_readable(uintptr_t page)
{
    const uint32_t unlikely_word = 0x9E3779B9;
    int error = cm_futex_wait((const void *)page, unlikely_word, 0);
    return error == EAGAIN || error == ETIMEDOUT || error == EINTR || error == 0;
}

bool cm_is_readable(uintptr_t begin, uintptr_t end)
{
    uintptr_t page = begin & ~(uintptr_t)(CM_PROBE_STEP - 1);
    while (page < end && is_page_readable(page))
        page += CM_PROBE_STEP;
    return begin <= end && page >= end;
}
