/* A mutex that starts as zeros, allocates nothing, and costs no atomic operation
 * while the process has one thread. */
#ifndef COALMINE_OS_LOCK_H
#define COALMINE_OS_LOCK_H

#include <stdbool.h>
#include <stdint.h>

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#define CM_SINGLE_THREADED (__libc_single_threaded != 0)
#else
#define CM_SINGLE_THREADED false
#endif

#define CM_THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

typedef struct cm_lock {
    uint32_t state;
} cm_lock;

void cm_lock_acquire_shared(cm_lock *lock);
void cm_lock_release_shared(cm_lock *lock);

static inline void cm_lock_acquire(cm_lock *lock)
{
    if (!CM_SINGLE_THREADED)
        cm_lock_acquire_shared(lock);
}

/* Goes by the lock, not by the thread count, which a fork may have changed. */
static inline void cm_lock_release(cm_lock *lock)
{
    if (__atomic_load_n(&lock->state, __ATOMIC_RELAXED) != 0)
        cm_lock_release_shared(lock);
}

#endif
