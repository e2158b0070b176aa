#include "os/futex.h"

static void futex(const uint32_t *word, int operation, uint32_t value)
{
    int saved_errno = errno;
    syscall(SYS_futex, word, operation, value, NULL);
    errno = saved_errno;
}

void cm_futex_sleep(const uint32_t *word, uint32_t value)
{
    futex(word, CM_FUTEX_WAIT_PRIVATE, value);
}

void cm_futex_wake_one(const uint32_t *word)
{
    futex(word, CM_FUTEX_WAKE_PRIVATE, 1);
}
