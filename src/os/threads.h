/* Holds the other threads of the process still, and tells where they are. */
#ifndef COALMINE_OS_THREADS_H
#define COALMINE_OS_THREADS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The kernel's highest pid_max. */
enum { CM_THREAD_ID_LIMIT = 1 << 22 };

/* Code may use this much below its stack pointer. */
enum { CM_STACK_RED_ZONE = 128 };

typedef struct cm_stopped_thread {
    uintptr_t descriptor;      /* Its pthread_t, or 0 if that is not known. */
    uintptr_t sp;              /* Nothing below this is in use. */
    uintptr_t registers_begin; /* Where all its registers are stored. */
    uintptr_t registers_end;
    const struct cm_stopped_thread *next;
} cm_stopped_thread;

/* Lists the threads that stopped, and returns false if some other did not. Either
 * way, call cm_threads_resume. For one caller at a time; allocates nothing. */
bool cm_threads_stop(const cm_stopped_thread **first);
void cm_threads_resume(void);

#endif
