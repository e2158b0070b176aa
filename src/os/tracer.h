/* Stops threads from outside, with ptrace. Unlike a signal, that takes nothing from their stacks
 * and cannot be blocked; but a debugger or the system's policy may forbid it. */
#ifndef COALMINE_OS_TRACER_H
#define COALMINE_OS_TRACER_H

#include "os/tasks.h"
#include "os/threads.h"

/* All of them, or none. */
bool cm_tracer_stop(const cm_tasks *tasks, const cm_stopped_thread **first);

/* Does nothing if none are stopped. */
void cm_tracer_resume(void);

#endif
