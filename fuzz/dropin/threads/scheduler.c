#include "dropin/threads/scheduler.h"

#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "dropin/switching/switch_points.h"
#include "dropin/threads/held_locks.h"
#include "dropin/wrap.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>

enum { STACK_SIZE = 1 << 20, COUNTED_SITES = 4093 };

typedef enum worker_state {
    ABSENT, /* There is no real thread yet. */
    IDLE,
    STOPPED,
    ASLEEP,
    LOST,
} worker_state;

typedef struct worker {
    worker_state state;
    bool is_new;
    scheduler_job *job;
    scheduler_job *handler;
    fuzz_op op;
    fuzz_stop stop;   /* Counts down. */
    const void *word; /* What it sleeps on. */
    size_t site;      /* Where it has stopped. */
    pthread_t thread;
    sem_t turn;
    jmp_buf way_out;
} worker;

static worker workers[FUZZ_THREADS];
static _Thread_local worker *self;
static sem_t directors_turn;
static bool ended;

/* Edges cannot tell libFuzzer where a thread stood while others ran, so these do. */
static uint8_t stops_seen[SCHEDULER_THREATS][COUNTED_SITES]
    __attribute__((section("__libfuzzer_extra_counters"), used, aligned(8)));

static size_t number_of(const worker *one)
{
    return (size_t)(one - workers);
}

static bool is_busy(const worker *one)
{
    return one->state == STOPPED || one->state == ASLEEP;
}

static void wait_for(sem_t *turn)
{
    while (sem_wait(turn) != 0)
        continue;
}

/* ---- In the threads ---- */

static void await_turn(void)
{
    wait_for(&self->turn);
    if (self->state == LOST)
        longjmp(self->way_out, 1);
    kernel_serve_this_thread();
    process_become_thread(number_of(self), self->is_new);
    dropin_begin_step(self->op.step);
    if (self->is_new)
        dropin_forget_reports();
    self->is_new = false;
    scheduler_job *handler = self->handler;
    self->handler = NULL;
    if (handler != NULL)
        handler(&self->op);
}

static void give_way(worker_state state)
{
    int saved_errno = errno;
    self->state = state;
    sem_post(&directors_turn);
    await_turn();
    errno = saved_errno;
}

static void *work(void *argument)
{
    self = argument;
    if (setjmp(self->way_out) != 0)
        return NULL;
    for (await_turn();; give_way(IDLE)) {
        fuzz_op op = self->op;
        self->job(&op);
    }
}

void fuzz_switch_point(enum fuzz_point point)
{
    if (self == NULL || self->stop.count == 0)
        return;
    fuzz_stop_kind kind = self->stop.kind;
    bool counts = kind == FUZZ_STOP_AT_ANY ||
                  point == (kind == FUZZ_STOP_AT_EXCHANGE ? FUZZ_AT_EXCHANGE : FUZZ_AT_SYSTEM_CALL);
    if (counts && --self->stop.count == 0) {
        self->site = (uintptr_t)__builtin_return_address(0) - (uintptr_t)work;
        give_way(STOPPED);
    }
}

WRAP(void, cm_futex_sleep, (const uint32_t *word, uint32_t value))
{
    if (self == NULL) {
        __real_cm_futex_sleep(word, value);
        return;
    }
    fuzz_switch_point(FUZZ_AT_SYSTEM_CALL);
    self->word = word;
    if (*word == value)
        give_way(ASLEEP);
}

WRAP(void, cm_futex_wake_one, (const uint32_t *word))
{
    if (self == NULL) {
        __real_cm_futex_wake_one(word);
        return;
    }
    fuzz_switch_point(FUZZ_AT_SYSTEM_CALL);
    for (worker *other = workers; other < workers + FUZZ_THREADS; other++) {
        if (other->state == ASLEEP && other->word == word) {
            other->state = STOPPED;
            break;
        }
    }
}

/* The real ids differ from run to run, and stacks are filed under them. */
WRAP(int, pthread_getcpuclockid, (pthread_t thread, clockid_t *clock))
{
    if (self == NULL)
        return __real_pthread_getcpuclockid(thread, clock);
    *clock = (clockid_t) ~((number_of(self) + 1) << 3);
    return 0;
}

void scheduler_lose_other_threads(void)
{
    self->stop.count = 0;
    for (worker *other = workers; other < workers + FUZZ_THREADS; other++) {
        if (other == self)
            continue;
        other->is_new = true;
        if (is_busy(other))
            other->state = LOST;
    }
}

_Noreturn void scheduler_end_process(void)
{
    ended = true;
    scheduler_lose_other_threads();
    for (;;)
        give_way(LOST);
}

bool scheduler_runs_this_thread(size_t *thread)
{
    if (self != NULL)
        *thread = number_of(self);
    return self != NULL;
}

/* ---- In the director ---- */

static void create_thread(worker *one)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    sem_init(&one->turn, 0, 0);
    one->state = IDLE;
    int error = pthread_create(&one->thread, &attributes, work, one);
    pthread_attr_destroy(&attributes);
    fuzz_require("harness", error == 0, "the harness gets its threads");
}

/* A thread that is lost in the middle of a call has state of its own that nothing can reset. */
static void end_lost_threads(void)
{
    for (worker *one = workers; one < workers + FUZZ_THREADS; one++) {
        if (one->state != LOST)
            continue;
        sem_post(&one->turn);
        pthread_join(one->thread, NULL);
        sem_destroy(&one->turn);
        *one = (worker){.is_new = true};
    }
}

static void run(worker *one, fuzz_stop stop)
{
    if (one->state == ABSENT)
        create_thread(one);
    one->stop = stop;
    one->state = STOPPED;
    sem_post(&one->turn);
    wait_for(&directors_turn);
    kernel_serve_this_thread();
    end_lost_threads();
}

void scheduler_start(void)
{
    static bool has_semaphore;
    if (!has_semaphore)
        has_semaphore = sem_init(&directors_turn, 0, 0) == 0;
    ended = false;
    for (worker *one = workers; one < workers + FUZZ_THREADS; one++)
        one->is_new = true;
    held_locks_forget();
}

void scheduler_resume(size_t thread, fuzz_stop stop)
{
    if (workers[thread].state == STOPPED)
        run(&workers[thread], stop);
}

void scheduler_finish(size_t thread)
{
    while (is_busy(&workers[thread])) {
        size_t tried = 0;
        while (tried < FUZZ_THREADS && workers[(thread + tried) % FUZZ_THREADS].state != STOPPED)
            tried++;
        if (tried == FUZZ_THREADS)
            fuzz_fail("deadlock", fuzz_say("thread %zu gets its lock", thread),
                      fuzz_say("it sleeps in step %zu, and no thread is left to wake it",
                               workers[thread].op.step));
        scheduler_resume((thread + tried) % FUZZ_THREADS, (fuzz_stop){0});
    }
}

void scheduler_finish_all(void)
{
    for (size_t thread = 0; thread < FUZZ_THREADS; thread++)
        scheduler_finish(thread);
}

void scheduler_begin(scheduler_job *job, const fuzz_op *op)
{
    worker *one = &workers[op->thread];
    scheduler_finish(op->thread);
    if (ended)
        return;
    one->job = job;
    one->op = *op;
    run(one, op->stop);
}

void scheduler_interrupt(scheduler_job *handler, const fuzz_op *op)
{
    worker *one = &workers[op->thread];
    if (ended)
        return;
    one->handler = handler;
    one->op = *op;
    run(one, op->stop);
}

void scheduler_note_threat(scheduler_threat threat)
{
    for (const worker *one = workers; one < workers + FUZZ_THREADS; one++) {
        if (one->state == STOPPED)
            stops_seen[threat][one->site % COUNTED_SITES] = 1;
    }
}

bool scheduler_has_ended(void)
{
    return ended;
}
