/* What a program can ask of the ports, which put a heap behind another system's calls.
 * Each port is one file in share/coalmine/ports, and works without any of this. */
#ifndef COALMINE_PORTS_H
#define COALMINE_PORTS_H

#include <coalmine/trace.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The heap behind pvPortMalloc, made if need be. Its owners are task handles. */
cm_heap *cm_freertos_heap(void);

/* Define this to change that heap's configuration before it is made. It runs with
 * the scheduler suspended. */
void cm_freertos_configure(cm_config *config);

/* Logs that heap's events and faults, with the names of the tasks, to a log that has
 * been started. Call it before the first allocation, or from cm_freertos_configure. */
void cm_freertos_log_to(cm_log *log);

/* cm_log_snapshot_unlocked for that heap, with the names of the tasks that still exist.
 * Call it in a fault handler, or with the scheduler suspended. */
void cm_freertos_log_snapshot(cm_log *log);

/* The heap behind newlib's malloc. The port's own grows by _sbrk and takes
 * __malloc_lock. Define this to use another, such as cm_freertos_heap(). */
cm_heap *cm_newlib_heap(void);

#ifdef __cplusplus
}
#endif

#endif
