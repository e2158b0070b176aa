/* Where the tracer may not work, threads are stopped by a signal. Worker threads often block every
 * signal they can. The one that glibc will not let them block is the one it uses itself to spread
 * setuid across threads, so that one is borrowed, and glibc's own uses of it are passed on. */
#include "os/threads.h"

#include "os/futex.h"
#include "os/probe.h"
#include "os/registers.h"
#include "os/scratch.h"
#include "os/tracer.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum {
    STOP_SIGNAL = 33,
    PATIENCE_MS = 3000,
    SIGNAL_FRAME_BYTES = 16 << 10, /* With the widest registers. */
};

typedef void signal_handler(int number, siginfo_t *info, void *context);

/* The kernel's struct sigaction; glibc's call refuses this signal. */
typedef struct kernel_action {
    signal_handler *handler;
    uintptr_t rest[4];
} kernel_action;

static struct {
    signal_handler *_Atomic glibc_handler;
    _Atomic(const cm_stopped_thread *) first;
    atomic_uint count;
    atomic_uint holding;
} stop;

static void on_stop_signal(int number, siginfo_t *info, void *context)
{
    if (info->si_code != SI_QUEUE) {
        atomic_load (&stop.glibc_handler)(number, info, context);
        return;
    }
    if (!stop.holding)
        return;
    /* Vector registers, which can hold pointers too, follow the context in its frame. */
    uintptr_t sp = cm_registers_of(context).sp - CM_STACK_RED_ZONE;
    uintptr_t end = (uintptr_t)context + sizeof(ucontext_t);
    cm_stopped_thread self = {.descriptor = (uintptr_t)pthread_self(),
                              .sp = sp,
                              .registers_begin = (uintptr_t)context,
                              .registers_end = sp - end < SIGNAL_FRAME_BYTES ? sp : end,
                              .next = stop.first};
    while (!atomic_compare_exchange_weak(&stop.first, &self.next, &self))
        continue;
    stop.count++;
    while (stop.holding)
        cm_futex_wait(&stop.holding, 1, PATIENCE_MS);
    stop.count--;
}

/* Stays in place afterwards, since a signal may still be on its way. */
static bool install_handler(void)
{
    kernel_action action = {0};
    if (syscall(SYS_rt_sigaction, STOP_SIGNAL, NULL, &action, (size_t)_NSIG / 8) != 0 ||
        (uintptr_t)action.handler <= (uintptr_t)SIG_IGN)
        return false; /* This is musl, or no thread was made by pthread_create. */
    if (action.handler != on_stop_signal)
        stop.glibc_handler = action.handler;
    action.handler = on_stop_signal;
    return syscall(SYS_rt_sigaction, STOP_SIGNAL, &action, NULL, (size_t)_NSIG / 8) == 0;
}

typedef struct asking {
    const cm_tasks *tasks;
    bool *asked;
    bool hopeless;
} asking;

/* The kernel tells the stack pointer of a thread that is blocked, as the last word but one. */
static bool lacks_room_for_a_signal(const cm_tasks *tasks, pid_t thread)
{
    char call[256];
    cm_tasks_read(tasks, thread, "syscall", call, sizeof call);
    char *space = strrchr(call, ' ');
    if (space == NULL)
        return false;
    *space = '\0';
    space = strrchr(call, ' ');
    uintptr_t sp = space != NULL ? strtoul(space, NULL, 16) : 0;
    return sp != 0 && !cm_is_readable(sp - SIGNAL_FRAME_BYTES, sp);
}

static void ask_to_stop(pid_t thread, void *context)
{
    asking *state = context;
    if (state->hopeless || (thread < CM_THREAD_ID_LIMIT && state->asked[thread]))
        return;
    state->hopeless = thread >= CM_THREAD_ID_LIMIT || !install_handler() ||
                      lacks_room_for_a_signal(state->tasks, thread);
    siginfo_t info = {.si_signo = STOP_SIGNAL, .si_code = SI_QUEUE};
    if (!state->hopeless)
        state->asked[thread] =
            syscall(SYS_rt_tgsigqueueinfo, state->tasks->process, thread, STOP_SIGNAL, &info) == 0;
}

static bool stop_by_signal(const cm_tasks *tasks, const cm_stopped_thread **first)
{
    stop.first = NULL;
    stop.holding = 1;
    asking state = {tasks, cm_scratch_map(CM_THREAD_ID_LIMIT), false};
    bool all_stopped = false;
    for (int waited_ms = 0; state.asked != NULL && waited_ms < PATIENCE_MS; waited_ms++) {
        /* Counted first: a thread that still runs could start another during the listing. */
        size_t stopped = stop.count;
        all_stopped = cm_tasks_visit_others(tasks, ask_to_stop, &state) == stopped;
        if (all_stopped || state.hopeless)
            break;
        cm_futex_wait(&stop.holding, 1, 1);
    }
    cm_scratch_unmap(state.asked, CM_THREAD_ID_LIMIT);
    *first = stop.first;
    return all_stopped;
}

bool cm_threads_stop(const cm_stopped_thread **first)
{
    *first = NULL;
    cm_tasks tasks;
    if (!cm_tasks_open(&tasks))
        return false;
    bool all_stopped = cm_tasks_visit_others(&tasks, NULL, NULL) == 0 ||
                       cm_tracer_stop(&tasks, first) || stop_by_signal(&tasks, first);
    cm_tasks_close(&tasks);
    return all_stopped;
}

void cm_threads_resume(void)
{
    cm_tracer_resume();
    if (atomic_exchange(&stop.holding, 0) == 0)
        return;
    cm_futex_wake_all(&stop.holding);
    /* One that was still in the handler at the next stop would not be heard from. */
    for (unsigned inside; (inside = stop.count) != 0;)
        cm_futex_wait(&stop.count, inside, 1);
}
