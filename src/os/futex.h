/* Sleeping on a word of memory. All of these keep errno. */
#ifndef COALMINE_OS_FUTEX_H
#define COALMINE_OS_FUTEX_H

#include <errno.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* musl comes without the kernel's headers. */
enum { CM_FUTEX_WAIT_PRIVATE = 128, CM_FUTEX_WAKE_PRIVATE = 129 };

/* Sleeps while the 32 bits at `word` are `value`. Returns 0 or the error. */
static inline int cm_futex_wait(const void *word, uint32_t value, long most_ms)
{
    int saved_errno = errno;
    struct timespec limit = {most_ms / 1000, most_ms % 1000 * 1000 * 1000};
    int error = syscall(SYS_futex, word, CM_FUTEX_WAIT_PRIVATE, value, &limit) == 0 ? 0 : errno;
    errno = saved_errno;
    return error;
}

static inline void cm_futex_wake_all(const void *word)
{
    int saved_errno = errno;
    syscall(SYS_futex, word, CM_FUTEX_WAKE_PRIVATE, INT32_MAX);
    errno = saved_errno;
}

/* For locks, with no limit on the time. They are out of line so that a test can stand in. */
void cm_futex_sleep(const uint32_t *word, uint32_t value);
void cm_futex_wake_one(const uint32_t *word);

#endif
