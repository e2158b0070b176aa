#include "os/tasks.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* What getdents64 writes. */
typedef struct folder_entry {
    uint64_t inode, position;
    unsigned short length;
    unsigned char type;
    char name[];
} folder_entry;

bool cm_tasks_open(cm_tasks *tasks)
{
    *tasks = (cm_tasks){.folder = open("/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC),
                        .process = getpid(),
                        .self = (pid_t)syscall(SYS_gettid)};
    return tasks->folder >= 0;
}

bool cm_tasks_are_forbidden(void)
{
    int saved_errno = errno;
    cm_tasks tasks;
    bool opened = cm_tasks_open(&tasks);
    bool forbidden = !opened && (errno == EACCES || errno == EPERM);
    if (opened)
        cm_tasks_close(&tasks);
    errno = saved_errno;
    return forbidden;
}

void cm_tasks_close(const cm_tasks *tasks)
{
    close(tasks->folder);
}

void cm_tasks_read(const cm_tasks *tasks, pid_t thread, const char *file, char *text,
                   size_t capacity)
{
    char path[32] = "0123456789/";
    char *start = path + strlen(path) - 1;
    memcpy(start + 1, file, strlen(file) + 1);
    for (; thread > 0; thread /= 10)
        *--start = (char)('0' + thread % 10);
    memset(text, 0, capacity); /* MemorySanitizer does not see what a raw system call writes. */
    /* The C library's wrappers are cancellation points, which a tracer must not run. */
    long descriptor = syscall(SYS_openat, tasks->folder, start, O_RDONLY | O_CLOEXEC);
    if (descriptor >= 0) {
        syscall(SYS_read, descriptor, text, capacity - 1);
        syscall(SYS_close, descriptor);
    }
}

/* A main thread that has ended stays in the list until the process does. */
static bool has_ended(const cm_tasks *tasks, pid_t thread)
{
    char status[128];
    cm_tasks_read(tasks, thread, "stat", status, sizeof status);
    const char *name_end = strrchr(status, ')');
    return name_end != NULL && strncmp(name_end, ") Z", 3) == 0;
}

size_t cm_tasks_visit_others(const cm_tasks *tasks, void (*visit)(pid_t thread, void *context),
                             void *context)
{
    size_t others = 0;
    _Alignas(folder_entry) char entries[1024] = "";
    lseek(tasks->folder, 0, SEEK_SET);
    for (long got; (got = syscall(SYS_getdents64, tasks->folder, entries, sizeof entries)) > 0;) {
        for (long at = 0; at < got; at += ((const folder_entry *)(entries + at))->length) {
            pid_t thread = 0;
            for (const char *digit = entries + at + offsetof(folder_entry, name);
                 *digit >= '0' && *digit <= '9'; digit++)
                thread = thread * 10 + (*digit - '0');
            if (thread == 0 || thread == tasks->self ||
                (thread == tasks->process && has_ended(tasks, thread)))
                continue;
            others++;
            if (visit != NULL)
                visit(thread, context);
        }
    }
    return others;
}
