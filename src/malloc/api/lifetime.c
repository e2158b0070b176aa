#include "malloc/api/lifetime.h"

#include "malloc/api/traps.h"
#include "malloc/cache/thread.h"
#include "malloc/debug/guard_policy.h"
#include "malloc/inspect/verify.h"
#include "malloc/leaks/check.h"
#include "malloc/state/random.h"

#include <pthread.h>

/* The default profile checks only so many blocks at exit: all of a small
 * program's, in well under a millisecond. */
enum { BLOCKS_CHECKED_AT_EXIT = 8192 };

/* Unlike atexit, this can tie a handler to no library, so it runs after all their destructors. */
int register_exit_handler(void (*handler)(void *), void *argument,
                          void *library) __asm__("__cxa_atexit");

/* glibc's lock on its list of streams. */
__attribute__((weak)) void lock_streams(void) __asm__("_IO_list_lock");
__attribute__((weak)) void unlock_streams(void) __asm__("_IO_list_unlock");
__attribute__((weak)) void reset_streams_lock(void) __asm__("_IO_list_resetlock");

/* fork takes the streams' lock after its handlers, while stdio allocates with that lock held.
 * Taking it first here keeps the two in one order. A fork that is re-entered takes no lock; its
 * child can do no more than a signal handler may. */
static void before_fork(void)
{
    if (cm_is_reentered())
        return;
    if (lock_streams != NULL)
        lock_streams();
    cm_lock_everything();
    cm_random_count_fork();
    cm_leaks_before_fork();
}

static void after_fork_in_parent(void)
{
    if (cm_is_reentered())
        return;
    cm_unlock_everything();
    if (unlock_streams != NULL)
        unlock_streams();
}

static void after_fork_in_child(void)
{
    if (cm_is_reentered())
        return;
    cm_random_diverge();
    cm_thread_draw_afresh();
    cm_threads_disown_others();
    cm_leaks_in_child();
    cm_unlock_everything();
    if (reset_streams_lock != NULL)
        reset_streams_lock();
}

static void verify_at_exit(void)
{
    const cm_call call = {.name = "exit"};
    cm_lock_everything();
    if (cm_is_debugging())
        cm_verify_blocks(&call, SIZE_MAX);
    else if (!cm_other_threads_have_caches())
        cm_verify_blocks(&call, BLOCKS_CHECKED_AT_EXIT);
    cm_unlock_everything();
}

static void at_exit(void *unused)
{
    (void)unused;
    /* A signal handler called exit, in the middle of a change to the heap. */
    if (cm_is_reentered()) {
        if (CM_OPTIONS->leaks)
            cm_report_notice(CM_OPTIONS, "no search for leaks: a signal handler called exit while "
                                         "the allocator was at work");
        return;
    }
    verify_at_exit();
    if (CM_OPTIONS->stats) {
        cm_malloc_totals totals = cm_malloc_stats();
        cm_report_totals(CM_OPTIONS, &totals);
    }
    cm_guarding_ends();
    cm_report_lost_stacks(CM_OPTIONS);
    cm_leaks_check_finally(true);
}

/* The loader gives every copy the first one's definition. */
__attribute__((weak, visibility("default"))) const void *volatile cm_malloc_first_copy =
    &cm_sealed_settings;

bool cm_is_first_copy(void)
{
    return cm_malloc_first_copy == &cm_sealed_settings;
}

void cm_process_begin(char *const *environment)
{
    if (!cm_is_first_copy())
        return;
    cm_settings_settle(environment);
    cm_traps_begin();
    cm_leaks_start();
    /* Handlers registered first run closest to the fork, so others may allocate. */
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
    register_exit_handler(at_exit, NULL, NULL);
}
