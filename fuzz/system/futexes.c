/* What a wait, a lock and a probe ask of the kernel, and what they make of its answers. */
#include "driver/require.h"
#include "known/choices.h"
#include "os/futex.h"
#include "os/lock.h"
#include "os/probe.h"
#include "system/cases.h"

#include <errno.h>
#include <string.h>
#include <sys/syscall.h>

/* From futex(2), with FUTEX_PRIVATE_FLAG. */
enum { WAIT = 128, WAKE = 129 };

static struct {
    _Alignas(CM_PROBE_STEP) cm_lock lock;
    int error;
    size_t calls;
    int operation;
    uint32_t value;
    long long limit_ns; /* -1 for none. */
} futex;

/* Whoever holds the lock drops it during a wait. */
static long answer(long number, const long *arguments)
{
    if (number != SYS_futex || arguments[0] != (long)&futex.lock.state)
        return FUZZ_PASS_ON;
    futex.calls++;
    futex.operation = (int)arguments[1];
    futex.value = (uint32_t)arguments[2];
    if (futex.operation == WAIT) {
        const struct timespec *limit = (const struct timespec *)arguments[3];
        REQUIRE(limit == NULL ? futex.value == futex.lock.state : limit->tv_nsec < 1000000000);
        futex.limit_ns = limit != NULL ? limit->tv_sec * 1000000000LL + limit->tv_nsec : -1;
        futex.lock.state = 0;
    }
    return -futex.error;
}

static void check_lock(void)
{
    size_t calls = futex.calls;
    cm_lock_acquire_shared(&futex.lock);
    cm_lock_release(&futex.lock);
    cm_lock_acquire_shared(&futex.lock);
    REQUIRE(futex.calls == calls);
    cm_lock_acquire_shared(&futex.lock);
    REQUIRE(futex.calls == calls + 1 && futex.operation == WAIT && futex.limit_ns == -1);
    cm_lock_release(&futex.lock);
    REQUIRE(futex.calls == calls + 2 && futex.operation == WAKE && futex.value == 1);
}

void fuzz_check_futexes(void)
{
    static const int errors[] = {0, EAGAIN, ETIMEDOUT, EINTR, EFAULT, ENOSYS};
    size_t which = fuzz_pick(FUZZ_COUNT(errors));
    long most_ms = fuzz_either() ? 1000 * (long)fuzz_pick(4) : (long)(fuzz_number() % 100000);
    memset(&futex, 0, sizeof futex);
    futex.error = errors[which];
    fuzz_kernel_answers = answer;
    errno = EDOM;
    REQUIRE(cm_futex_wait(&futex.lock.state, 7, most_ms) == futex.error);
    REQUIRE(futex.operation == WAIT && futex.value == 7 && futex.limit_ns == most_ms * 1000000LL);
    cm_futex_wake_all(&futex.lock.state);
    REQUIRE(futex.operation == WAKE && futex.value == INT32_MAX);
    REQUIRE(cm_is_readable((uintptr_t)&futex, (uintptr_t)&futex + 1) == (which < 4) &&
            futex.limit_ns == 0);
    check_lock();
    REQUIRE(errno == EDOM);
    fuzz_kernel_answers = NULL;
}
