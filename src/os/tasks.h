/* The threads of this process, as /proc lists them. Nothing here allocates. */
#ifndef COALMINE_OS_TASKS_H
#define COALMINE_OS_TASKS_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

typedef struct cm_tasks {
    int folder;
    pid_t process;
    pid_t self;
} cm_tasks;

bool cm_tasks_open(cm_tasks *tasks);
void cm_tasks_close(const cm_tasks *tasks);

/* True in a sandbox that refuses to open files. It may kill for any other call. */
bool cm_tasks_are_forbidden(void);

/* Visits the live threads but the one that opened the list, and counts them. `visit` may be
 * NULL. */
size_t cm_tasks_visit_others(const cm_tasks *tasks, void (*visit)(pid_t thread, void *context),
                             void *context);

/* The start of one of a thread's files, such as "stat", as a string. Empty if it cannot be read. */
void cm_tasks_read(const cm_tasks *tasks, pid_t thread, const char *file, char *text,
                   size_t capacity);

#endif
