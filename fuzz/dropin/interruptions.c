/* A call that does not run its course: a signal handler breaks into it, or its report is fatal. */
#include "dropin/model.h"
#include "dropin/process.h"
#include "malloc/cache/thread.h"

#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* Linux numbers a process's timers in the order of their making. -1 if it has none to give. */
static int unused_timer_number(void)
{
    int timer = -1;
    struct sigevent event = {.sigev_notify = SIGEV_NONE};
    if (syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer) == 0)
        syscall(SYS_timer_delete, timer);
    return timer;
}

static bool timer_exists(int timer)
{
    return syscall(SYS_timer_getoverrun, timer) >= 0;
}

/* A snapshot has to wait for the call, so a timer sends the signal again, and is then deleted. */
static void check_snapshot_is_put_off(void)
{
    enum { RETRY_MARK = 200000 };
    int timer = unused_timer_number() + 1;
    process_take_output();
    process_signal_for_snapshot((siginfo_t){0});
    if (timer == 0)
        return;
    fuzz_require("snapshot", timer_exists(timer) && *process_take_output() == '\0',
                 "a snapshot that would wait for its own thread is put off");
    siginfo_t retry = {.si_code = SI_TIMER};
    retry.si_timerid = timer;
    process_signal_for_snapshot(retry);
    fuzz_require("snapshot", timer_exists(timer), "a timer of the program's is left alone");
    syscall(SYS_timer_delete, timer + 1);
    retry.si_value.sival_int = RETRY_MARK;
    process_signal_for_snapshot(retry);
    fuzz_require("snapshot", !timer_exists(timer), "a timer that has rung is deleted");
    syscall(SYS_timer_delete, timer + 2);
}

void dropin_interrupt(const fuzz_op *op)
{
    const dropin_block *block = dropin_live_block(op->slot);
    const cm_cache *cache = cm_this_thread.cache;
    cm_call call = {.name = "the harness"};
    cm_thread_enter(&call);

    size_t notices = dropin.notices[DROPIN_IN_HANDLER];
    fuzz_expect_truth("check", false, cm_malloc_check());
    fuzz_expect_number("notice", notices + 1, dropin.notices[DROPIN_IN_HANDLER]);
    fuzz_expect_number("trim", 0, (size_t)cm_dropin_malloc_trim(0));
    if (block != NULL) {
        fuzz_expect_number("usable-size", block->size, cm_dropin_malloc_usable_size(block->bytes));
        fuzz_expect_number("usable-size", 0, cm_dropin_malloc_usable_size(block->bytes - 1));
        cm_dropin_free(block->bytes);
    }
    process_fork_in_handler(op->count % 2 != 0);
    cm_thread_end();
    fuzz_require("handler", cm_this_thread.cache == cache && cm_holds_lock(CM_LANE_LOCK),
                 "a handler leaves the call that it interrupted its cache and its lock");
    if (process_program()->takes_snapshot)
        check_snapshot_is_put_off();

    cm_thread_leave(&call);
    dropin_expect_no_fault();
}

/* A handler of SIGABRT may allocate, and may leave by longjmp. */
void dropin_fail_fatally(const fuzz_op *op)
{
    static char foreign[2 * CM_GRANULE];
    const dropin_block *block = dropin_live_block(op->slot);
    bool in_check = block != NULL && op->count % 2 != 0 && dropin_spoiled_count() == 0;
    char *volatile overflow = NULL;
    if (in_check && !block->mapped) {
        overflow = block->bytes + block->size;
        *overflow ^= 1;
    }
    cm_sealed_settings.values.options.continue_after_fault = false;
    if (setjmp(process_catch) == 0) {
        if (overflow != NULL)
            cm_malloc_check();
        else
            cm_dropin_free(foreign);
        fuzz_require("fatal", false, "without continue=1, a fault is the end");
    }
    cm_sealed_settings.values.options.continue_after_fault = true;
    cm_misuse kind = overflow != NULL ? CM_MISUSE_OVERFLOW : CM_MISUSE_INVALID_FREE;
    dropin_expect_fault(
        (dropin_fault){kind, kind, overflow != NULL ? overflow : foreign, NULL, NULL});
    if (overflow != NULL)
        *overflow ^= 1;
    fuzz_require("fatal", !cm_is_reentered(), "the locks are dropped before an abort");
    /* No lane is added for a thread that starts while everything is locked. */
    dropin_crowd_of_threads(&(fuzz_op){.count = FUZZ_THREADS, .mask = 1});
}
