/* No thread may trace its own process, so the tracer is a process that shares this one's memory.
 * It shares the caller's thread-local storage too, and so makes only raw system calls. */
#include "os/tracer.h"

#include "os/futex.h"
#include "os/registers.h"
#include "os/scratch.h"

#include <elf.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/wait.h>

enum { PATIENCE_MS = 10000, POLL_MS = 10, MOST_FAILED_PASSES = 20, STACK_SIZE = 64 << 10 };
enum { STARTING, ALLOWED, HOLDING, RELEASING };

typedef struct held_thread {
    cm_stopped_thread stopped; /* First, so that its list is the list of these. */
    pid_t id;
    int signal; /* One that it was about to take. */
    struct {
        uintptr_t general[64];
        uintptr_t vectors[384];
    } registers;
} held_thread;

typedef struct tracer {
    _Alignas(16) char stack[STACK_SIZE];
    cm_tasks tasks;
    pid_t id;
    atomic_uint phase;
    const cm_stopped_thread *first;
    size_t count;
    bool held[CM_THREAD_ID_LIMIT];
} tracer;

static tracer *active;

static void enter(tracer *state, unsigned phase)
{
    state->phase = phase;
    cm_futex_wake_all(&state->phase);
}

static void wait_out(tracer *state, unsigned phase)
{
    while (state->phase == phase)
        cm_futex_wait(&state->phase, phase, PATIENCE_MS);
}

static bool read_registers(pid_t id, long set, void *into, size_t size)
{
    return syscall(SYS_ptrace, PTRACE_GETREGSET, id, set, &(struct iovec){into, size}) == 0;
}

static bool describe(held_thread *thread)
{
    const uintptr_t *general = thread->registers.general;
    size_t vectors_size = sizeof thread->registers.vectors;
    if (!read_registers(thread->id, NT_PRSTATUS, thread->registers.general,
                        sizeof thread->registers.general))
        return false;
    if (!read_registers(thread->id, NT_X86_XSTATE, thread->registers.vectors, vectors_size))
        read_registers(thread->id, NT_FPREGSET, thread->registers.vectors, vectors_size);
    uintptr_t sp = cm_traced_sp(general);
    thread->stopped = (cm_stopped_thread){.descriptor = cm_traced_descriptor(general),
                                          .sp = sp != 0 ? sp - CM_STACK_RED_ZONE : 0,
                                          .registers_begin = (uintptr_t)&thread->registers,
                                          .registers_end = (uintptr_t)(&thread->registers + 1)};
    return true;
}

static void seize(pid_t id, void *context)
{
    tracer *state = context;
    /* /proc may belong to another namespace, whose ids mean other processes here. */
    if (id >= CM_THREAD_ID_LIMIT || state->held[id] ||
        syscall(SYS_tgkill, state->tasks.process, id, 0) != 0)
        return;
    held_thread *thread = cm_scratch_map(sizeof *thread);
    int status = 0;
    if (thread != NULL)
        thread->id = id;
    if (thread == NULL || syscall(SYS_ptrace, PTRACE_SEIZE, id, NULL, NULL) != 0 ||
        syscall(SYS_ptrace, PTRACE_INTERRUPT, id, NULL, NULL) != 0 ||
        syscall(SYS_wait4, id, &status, __WALL, NULL) != id || !WIFSTOPPED(status) ||
        !describe(thread)) {
        cm_scratch_unmap(thread, sizeof *thread);
        return;
    }
    thread->signal = status >> 16 == 0 ? WSTOPSIG(status) : 0;
    thread->stopped.next = state->first;
    state->first = &thread->stopped;
    state->held[id] = true;
    state->count++;
}

static bool seize_all(tracer *state)
{
    for (int failed_passes = 0; failed_passes < MOST_FAILED_PASSES;) {
        /* Counted first: a thread that still runs could start another during the listing. */
        size_t stopped = state->count;
        if (cm_tasks_visit_others(&state->tasks, seize, state) == stopped)
            return true;
        if (state->count == stopped) { /* A thread that is ending cannot be seized. */
            failed_passes++;
            cm_futex_wait(&state->phase, ALLOWED, 1);
        }
    }
    return false;
}

static int trace(void *context)
{
    tracer *state = context;
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != state->tasks.process)
        return 0;
    wait_out(state, STARTING);
    if (seize_all(state)) {
        enter(state, HOLDING);
        wait_out(state, HOLDING);
    }
    for (const cm_stopped_thread *at = state->first; at != NULL; at = at->next) {
        const held_thread *thread = (const held_thread *)at;
        syscall(SYS_ptrace, PTRACE_DETACH, thread->id, NULL, (long)thread->signal);
    }
    return 0;
}

/* With no signal at its exit, the program never hears of it. */
static bool start(tracer *state)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    state->id = clone(trace, state->stack + STACK_SIZE,
                      CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_UNTRACED, state);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (state->id < 0)
        return false;
    prctl(PR_SET_PTRACER, state->id); /* Yama otherwise lets only ancestors trace. */
    enter(state, ALLOWED);
    return true;
}

static bool has_exited(const tracer *state, int flags)
{
    long result = 0;
    do
        result = syscall(SYS_wait4, state->id, NULL, flags | __WALL, NULL);
    while (result < 0 && errno == EINTR);
    return result != 0;
}

static bool comes_to_hold(tracer *state)
{
    for (int waited_ms = 0; state->phase == ALLOWED; waited_ms += POLL_MS) {
        if (has_exited(state, WNOHANG))
            return false;
        if (waited_ms >= PATIENCE_MS) {
            kill(state->id, SIGKILL);
            has_exited(state, 0);
            return false;
        }
        cm_futex_wait(&state->phase, ALLOWED, POLL_MS);
    }
    return true;
}

static void release(tracer *state)
{
    for (const cm_stopped_thread *at = state->first, *next; at != NULL; at = next) {
        next = at->next;
        cm_scratch_unmap((void *)at, sizeof(held_thread));
    }
    cm_scratch_unmap(state, sizeof *state);
}

bool cm_tracer_stop(const cm_tasks *tasks, const cm_stopped_thread **first)
{
    tracer *state = cm_scratch_map(sizeof *state);
    if (state == NULL)
        return false;
    state->tasks = *tasks;
    if (!start(state) || !comes_to_hold(state)) {
        release(state);
        return false;
    }
    active = state;
    *first = state->first;
    return true;
}

void cm_tracer_resume(void)
{
    if (active == NULL)
        return;
    enter(active, RELEASING);
    has_exited(active, 0);
    release(active);
    active = NULL;
}
