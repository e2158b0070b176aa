#include "os/lock.h"

#include "os/futex.h"

enum { UNLOCKED, LOCKED, LOCKED_WITH_SLEEPERS };

/* A batch holds an arena for a few microseconds; sleeping and waking cost more. */
enum { SPINS_BEFORE_SLEEP = 400 };

#if defined(__x86_64__)
#define SPIN_HINT() __builtin_ia32_pause()
#elif defined(__aarch64__)
#define SPIN_HINT() __asm__ volatile("isb")
#else
#define SPIN_HINT() ((void)0)
#endif

static bool try_acquire(cm_lock *lock)
{
    uint32_t expected = UNLOCKED;
    return __atomic_compare_exchange_n(&lock->state, &expected, LOCKED, false, __ATOMIC_ACQUIRE,
                                       __ATOMIC_RELAXED);
}

void cm_lock_acquire_shared(cm_lock *lock)
{
    if (try_acquire(lock))
        return;
    for (int spin = 0; spin < SPINS_BEFORE_SLEEP; spin++) {
        SPIN_HINT();
        if (__atomic_load_n(&lock->state, __ATOMIC_RELAXED) == UNLOCKED && try_acquire(lock))
            return;
    }
    while (__atomic_exchange_n(&lock->state, LOCKED_WITH_SLEEPERS, __ATOMIC_ACQUIRE) != UNLOCKED)
        cm_futex_sleep(&lock->state, LOCKED_WITH_SLEEPERS);
}

void cm_lock_release_shared(cm_lock *lock)
{
    if (__atomic_exchange_n(&lock->state, UNLOCKED, __ATOMIC_RELEASE) == LOCKED_WITH_SLEEPERS)
        cm_futex_wake_one(&lock->state);
}
