/* Real threads, running or asleep, are stopped by the tracer or by the signal. Each must be listed
 * with its stack and registers, stand still, and go on afterwards. */
#include "os/threads.h"
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "os/futex.h"
#include "os/pages.h"
#include "os/tasks.h"
#include "os/thread_names.h"
#include "system/cases.h"

#include <elf.h>
#include <errno.h>
#include <sched.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

enum { MOST_WORKERS = 3, DEEPEST_CALLS = 8 << 10, LONG_MS = 60000 };

typedef struct worker {
    pthread_t thread;
    bool sleeps;
    char name[CM_THREAD_NAME_CAPACITY];
    _Atomic uint32_t id; /* Once it is at work. */
    uintptr_t frame;
    atomic_uint rounds;
    atomic_bool has_stray_signal;
} worker;

static atomic_uint dismissed;
static bool refuses_tracer;
static bool was_traced;

typedef enum hindrance {
    LACKS_XSAVE,
    FORBIDS_TRACING,
    HIDES_REGISTERS,
    HAS_OTHER_IDS,
    UNHINDERED,
    HINDRANCES
} hindrance;

static struct {
    hindrance hindrance;
    pid_t tracer;
    pid_t allowed;
    uint32_t watched; /* The thread that the rest is about. */
    size_t seized;
    size_t released;
    size_t signalled;
    bool has_stray_signal;
} tracing;

/* The tracer has the program's handlers, and must run none of them. */
WRAP(int, clone, (int (*function)(void *), void *stack, int flags, void *argument))
{
    sigset_t mask;
    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    for (int number = 1; number < SIGSYS; number++)
        REQUIRE(sigismember(&mask, number) || number == SIGKILL || number == SIGSTOP);
    tracing.tracer = refuses_tracer ? -1 : __real_clone(function, stack, flags, argument);
    return tracing.tracer;
}

WRAP(int, prctl, (int option, unsigned long value))
{
    tracing.allowed = option == PR_SET_PTRACER ? (pid_t)value : tracing.allowed;
    return (int)syscall(SYS_prctl, option, value, 0L, 0L, 0L);
}

static long answer_tracer(long number, const long *arguments)
{
    int request = number == SYS_ptrace ? (int)arguments[0] : -1;
    bool is_refused[HINDRANCES] = {[FORBIDS_TRACING] = request == PTRACE_SEIZE,
                                   [HIDES_REGISTERS] = request == PTRACE_GETREGSET,
                                   [LACKS_XSAVE] =
                                       request == PTRACE_GETREGSET && arguments[2] == NT_X86_XSTATE,
                                   [HAS_OTHER_IDS] = number == SYS_tgkill};
    if (is_refused[tracing.hindrance])
        return -EPERM;
    if ((uint32_t)arguments[1] != tracing.watched)
        return FUZZ_PASS_ON;
    tracing.seized += request == PTRACE_SEIZE;
    tracing.released += request == PTRACE_DETACH;
    tracing.signalled += number == SYS_rt_tgsigqueueinfo;
    tracing.has_stray_signal |= request == PTRACE_DETACH && arguments[3] != 0;
    return FUZZ_PASS_ON;
}

WRAP(bool, cm_tracer_stop, (const cm_tasks *tasks, const cm_stopped_thread **first))
{
    was_traced = __real_cm_tracer_stop(tasks, first);
    return was_traced;
}

/* Whether a child may trace this process, as the tracer must. */
static bool may_trace(void)
{
    static int status = -1;
    if (status != -1)
        return status == 0;
    pid_t parent = getpid();
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    pid_t child = fork();
    if (child == 0)
        _exit(syscall(SYS_ptrace, PTRACE_SEIZE, parent, NULL, NULL) != 0);
    REQUIRE(waitpid(child, &status, 0) == child);
    prctl(PR_SET_PTRACER, 0UL);
    return status == 0;
}

static uintptr_t secret_of(const worker *self)
{
    return ~(uintptr_t)self;
}

/* A thread that does not sleep has this in a vector register and nowhere else. */
static uintptr_t vector_secret_of(const worker *self)
{
    return secret_of(self) ^ UINT64_C(0x5A5A5A5A);
}

static void yield_with_vector_secret(const worker *self)
{
#ifdef __x86_64__
    long number = SYS_sched_yield;
    __asm__ volatile("movq %1, %%rcx; xorq $0x5A5A5A5A, %%rcx; movq %%rcx, %%xmm15; syscall"
                     : "+a"(number)
                     : "r"(secret_of(self))
                     : "rcx", "r11", "xmm15", "memory");
#else
    (void)self;
    sched_yield();
#endif
}

static void *work(void *argument)
{
    worker *self = argument;
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    prctl(PR_SET_NAME, self->name);
    self->frame = (uintptr_t)__builtin_frame_address(0);
    uintptr_t secret = secret_of(self);
    __asm__ volatile("" : "+r"(secret));
    yield_with_vector_secret(self);
    self->id = (uint32_t)syscall(SYS_gettid);
    while (dismissed == 0) {
        self->rounds++;
        if (self->sleeps)
            cm_futex_wait(&dismissed, 0, LONG_MS);
        else
            yield_with_vector_secret(self);
    }
    sigset_t pending;
    self->has_stray_signal = sigpending(&pending) != 0 || sigisemptyset(&pending) == 0;
    return (void *)secret;
}

__attribute__((no_sanitize_address)) static bool holds(uintptr_t begin, uintptr_t end,
                                                       uintptr_t word)
{
    bool found = false;
    for (const uintptr_t *at = (const uintptr_t *)begin; at < (const uintptr_t *)end; at++)
        found |= *at == word;
    return found;
}

static void expect_listed(const worker *held, const cm_stopped_thread *first)
{
    size_t times = 0;
    for (const cm_stopped_thread *at = first; at != NULL; at = at->next) {
        if (held->frame - at->sp > DEEPEST_CALLS)
            continue;
        times++;
#ifdef __x86_64__
        REQUIRE(at->descriptor == (uintptr_t)held->thread);
        REQUIRE(holds(at->registers_begin, at->registers_end, at->sp + CM_STACK_RED_ZONE));
        REQUIRE(held->sleeps ||
                holds(at->registers_begin, at->registers_end, vector_secret_of(held)));
#endif
        REQUIRE(holds(at->registers_begin, at->registers_end, secret_of(held)) ||
                holds(at->sp, held->frame, secret_of(held)));
    }
    REQUIRE(times == 1);
}

static unsigned rounds_of(const worker *workers, size_t count)
{
    unsigned rounds = 0;
    for (size_t i = 0; i < count; i++)
        rounds += workers[i].rounds;
    return rounds;
}

static void stop_once(const worker *workers, size_t count)
{
    refuses_tracer = fuzz_either();
    bool is_traceable = may_trace() && !refuses_tracer;
    unsigned refusals = fuzz_rarely() ? fuzz_pick(8) : 0;
    fuzz_scratch = (fuzz_scratch_use){.refusals = refusals};
    memset(&tracing, 0, sizeof tracing);
    tracing.hindrance = fuzz_rarely() ? (hindrance)fuzz_pick(UNHINDERED) : UNHINDERED;
    is_traceable &= tracing.hindrance == UNHINDERED || tracing.hindrance == LACKS_XSAVE;
    tracing.watched = workers->id;
    fuzz_kernel_answers = answer_tracer;
    const cm_stopped_thread *first = &(cm_stopped_thread){0};
    bool stopped = cm_threads_stop(&first);
    fuzz_scratch.refusals = 0;
    if (!stopped) {
        cm_threads_resume();
        fuzz_kernel_answers = NULL;
        REQUIRE(refusals != 0 && fuzz_scratch.bytes == 0);
        return;
    }
    REQUIRE(count == 0 || was_traced == (is_traceable && refusals % 2 == 0));
    unsigned rounds = rounds_of(workers, count);
    for (size_t i = 0; i < count; i++) {
        expect_listed(&workers[i], first);
        sched_yield();
    }
    /* The engine may have a thread too. */
    size_t listed = 0;
    for (; first != NULL; first = first->next)
        listed++;
    cm_tasks tasks;
    REQUIRE(cm_tasks_open(&tasks) && cm_tasks_visit_others(&tasks, NULL, NULL) >= listed);
    cm_tasks_close(&tasks);
    REQUIRE(rounds_of(workers, count) == rounds);
    cm_threads_resume();
    fuzz_kernel_answers = NULL;
    REQUIRE(fuzz_scratch.bytes == 0 && !tracing.has_stray_signal);
    REQUIRE(tracing.tracer <= 0 || tracing.allowed == tracing.tracer);
    REQUIRE(tracing.hindrance != HAS_OTHER_IDS || tracing.seized == 0);
    /* Each is asked once. */
    if (count != 0)
        REQUIRE(was_traced ? tracing.seized == 1 && tracing.released == 1 : tracing.signalled == 1);
    REQUIRE(waitpid(-1, NULL, WNOHANG | (int)__WCLONE) < 0);
    sigset_t mask;
    REQUIRE(pthread_sigmask(SIG_BLOCK, NULL, &mask) == 0 && !sigismember(&mask, SIGUSR2));
}

/* ---- Another C library, which has no handler for the signal ---- */

static long answer_without_handler(long number, const long *arguments)
{
    REQUIRE(number != SYS_rt_tgsigqueueinfo);
    if (number != SYS_rt_sigaction)
        return FUZZ_PASS_ON;
    *(void (**)(int))arguments[2] = fuzz_either() ? SIG_IGN : SIG_DFL;
    return 0;
}

static void check_without_handler(void)
{
    refuses_tracer = true;
    fuzz_kernel_answers = answer_without_handler;
    REQUIRE(!cm_threads_stop(&(const cm_stopped_thread *){NULL}));
    cm_threads_resume();
    fuzz_kernel_answers = NULL;
}

/* ---- A thread whose stack has no room for a signal's frame ---- */

static _Atomic uint32_t cramped_id;

__attribute__((no_sanitize_address)) static void *sleep_near_the_end(void *end_of_stack)
{
    enum { ROOM = 8 << 10 };
    char used[(char *)__builtin_frame_address(0) - (char *)end_of_stack - ROOM];
    __asm__ volatile("" : : "r"(used) : "memory");
    cramped_id = (uint32_t)syscall(SYS_gettid);
    while (dismissed == 0)
        syscall(SYS_futex, &dismissed, CM_FUTEX_WAIT_PRIVATE, 0, NULL);
    return NULL;
}

static bool is_seen_asleep(uint32_t id)
{
    char path[64];
    char call[8] = "";
    sprintf(path, "/proc/self/task/%u/syscall", id);
    FILE *file = fopen(path, "r");
    for (; file != NULL && fgets(call, sizeof call, file) != NULL && call[0] == 'r'; sched_yield())
        file = freopen(path, "r", file);
    return file != NULL && fclose(file) == 0 && call[0] != '\0';
}

/* The signal would kill the process, so the stop must fail instead. */
static void check_thread_without_room(void)
{
    enum { STACK_SIZE = 1 << 20 };
    void *stack = cm_os_map_fenced(STACK_SIZE);
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    dismissed = cramped_id = 0;
    REQUIRE(stack != NULL && pthread_attr_setstack(&attributes, stack, STACK_SIZE) == 0);
    REQUIRE(pthread_create(&thread, &attributes, sleep_near_the_end, stack) == 0);
    pthread_attr_destroy(&attributes);
    while (cramped_id == 0)
        sched_yield();
    refuses_tracer = true;
    if (is_seen_asleep(cramped_id)) {
        REQUIRE(!cm_threads_stop(&(const cm_stopped_thread *){NULL}));
        cm_threads_resume();
    }
    dismissed = 1;
    cm_futex_wake_all(&dismissed);
    pthread_join(thread, NULL);
    cm_os_unmap_fenced(stack, STACK_SIZE);
}

/* ---- Names ---- */

static void expect_name(uint32_t id, const char *expected)
{
    char name[CM_THREAD_NAME_CAPACITY];
    memset(name, 'x', sizeof name);
    cm_thread_name(id, name);
    REQUIRE(strncmp(name, expected, sizeof name - 1) == 0 && name[sizeof name - 1] == '\0');
}

/* These ids are beyond the kernel's, as those of threads that have ended are for it. */
static void check_remembered_names(void)
{
    enum { FAR = 1 << 16 };
    uint32_t id = CM_THREAD_ID_LIMIT + fuzz_pick(4);
    const char *name = &"a name of twenty bytes"[fuzz_pick(20)];
    cm_malloc_name_thread(id, name);
    cm_malloc_name_thread(id + 1, "another");
    expect_name(id + 1, "another");
    expect_name(id, name);
    expect_name(id + FAR, "");
    /* A later thread pushes it out. */
    cm_malloc_name_thread(id + FAR, "x");
    expect_name(id, "");
    expect_name(id + FAR, "x");
    cm_malloc_name_thread(id, "");
}

void fuzz_check_stopped_threads(void)
{
    worker workers[MOST_WORKERS];
    memset(workers, 0, sizeof workers);
    size_t count = fuzz_pick(MOST_WORKERS + 1);
    dismissed = 0;
    for (worker *next = workers; next < workers + count; next++) {
        next->sleeps = fuzz_either();
        sprintf(next->name, "%.*s", 1 + (int)fuzz_pick(sizeof next->name - 1), "a) Z (0123456789");
        REQUIRE(pthread_create(&next->thread, NULL, work, next) == 0);
        while (next->id == 0)
            sched_yield();
        REQUIRE(cm_thread_id(next->thread) == next->id);
        expect_name(next->id, next->name);
    }
    errno = EDOM;
    REQUIRE(!cm_tasks_are_forbidden() && errno == EDOM);
    for (unsigned times = 1 + fuzz_pick(2); times > 0; times--)
        stop_once(workers, count);
    if (count != 0 && fuzz_rarely())
        check_without_handler();
    /* glibc spreads this with the signal that was borrowed. */
    REQUIRE(setgid(getgid()) == 0);
    dismissed = 1;
    cm_futex_wake_all(&dismissed);
    for (size_t i = 0; i < count; i++)
        REQUIRE(pthread_join(workers[i].thread, NULL) == 0 && !workers[i].has_stray_signal);
    if (fuzz_rarely())
        check_thread_without_room();
    check_remembered_names();
}
