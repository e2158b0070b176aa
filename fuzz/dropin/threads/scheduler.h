/* Runs jobs on real threads, one thread at a time, so that a schedule repeats exactly.
 *
 * The input's own thread directs. It lets one thread go on until its job ends, it reaches the stop
 * that the input has set, or it has to sleep on a lock. A thread can stop before each atomic
 * operation and each system call. */
#ifndef COALMINE_FUZZ_DROPIN_THREADS_SCHEDULER_H
#define COALMINE_FUZZ_DROPIN_THREADS_SCHEDULER_H

#include "program/program.h"

typedef void scheduler_job(const fuzz_op *op);

/* What the other threads are about to do. A stop is new coverage for each of these. */
typedef enum scheduler_threat {
    SCHEDULER_CALLS,
    SCHEDULER_FORK,
    SCHEDULER_RACE,
    SCHEDULER_SIGNAL,
    SCHEDULER_THREATS
} scheduler_threat;

/* ---- For the director. Once the process has ended, these do nothing. ---- */

/* A new process, whose threads are all new. */
void scheduler_start(void);

/* Runs `job` on the operation's thread up to its stop, once the thread's earlier job is done. */
void scheduler_begin(scheduler_job *job, const fuzz_op *op);

/* The same, but the job runs wherever the thread stands, as a signal handler does. It must end
 * the process. */
void scheduler_interrupt(scheduler_job *handler, const fuzz_op *op);

void scheduler_resume(size_t thread, fuzz_stop stop);

/* These run other threads too, if those hold a lock that is needed. Deadlock is a finding. */
void scheduler_finish(size_t thread);
void scheduler_finish_all(void);

void scheduler_note_threat(scheduler_threat threat);
bool scheduler_has_ended(void);

/* ---- For jobs ---- */

/* The others never go on, wherever they are. Their next jobs are run by new threads, which
 * cannot begin before this job has ended. */
void scheduler_lose_other_threads(void);
_Noreturn void scheduler_end_process(void);

/* Whether the caller is one of the scheduler's threads, and which. */
bool scheduler_runs_this_thread(size_t *thread);

#endif
