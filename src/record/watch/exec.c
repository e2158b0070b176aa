/* libcoalmine-watch: every function that starts a program, passed on unchanged. The C library's
 * own calls between them do not come through here, so each needs a wrapper. */
#include "record/watch/attempt.h"

#include <dlfcn.h>
#include <errno.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's are reserved. */
#define EXPORT __attribute__((visibility("default")))

/* NOLINTNEXTLINE(readability-redundant-declaration): not every C library has this one. */
EXPORT int execveat(int folder, const char *path, char *const *arguments, char *const *environment,
                    int flags);

typedef int executor(const char *, char *const *, char *const *);
typedef int spawner(pid_t *, const char *, const posix_spawn_file_actions_t *,
                    const posix_spawnattr_t *, char *const *, char *const *);

static struct {
    executor *execve, *execvpe;
    spawner *posix_spawn, *posix_spawnp;
    int (*fexecve)(int, char *const *, char *const *);
    int (*system)(const char *);
    FILE *(*popen)(const char *, const char *);
} next;

static void *find_spawner(const char *name)
{
#if defined(__GLIBC__) && __GLIBC__ == 2 && __GLIBC_MINOR__ < 36 && defined(__x86_64__)
    /* There dlsym(RTLD_NEXT) gives the oldest version, which hands what it cannot run to sh. */
    return dlvsym(RTLD_NEXT, name, "GLIBC_2.15");
#else
    return dlsym(RTLD_NEXT, name);
#endif
}

/* Another library's constructor may start a program before this one has run. */
__attribute__((constructor)) static void start(void)
{
    if (next.execve != NULL)
        return;
    int saved_errno = errno;
    cm_attempts_start();
    *(void **)&next.posix_spawn = find_spawner("posix_spawn");
    *(void **)&next.posix_spawnp = find_spawner("posix_spawnp");
    *(void **)&next.system = dlsym(RTLD_NEXT, "system");
    *(void **)&next.popen = dlsym(RTLD_NEXT, "popen");
    *(void **)&next.fexecve = dlsym(RTLD_NEXT, "fexecve");
    *(void **)&next.execvpe = dlsym(RTLD_NEXT, "execvpe");
    *(void **)&next.execve = dlsym(RTLD_NEXT, "execve");
    errno = saved_errno;
}

static cm_attempt begin(const char *program, char *const *environment)
{
    start();
    return cm_attempt_begin(program, environment);
}

static int conclude(cm_attempt attempt, int error)
{
    if (error != 0)
        cm_attempt_failed(attempt);
    return error;
}

EXPORT int execve(const char *path, char *const *arguments, char *const *environment)
{
    cm_attempt attempt = begin(path, environment);
    return conclude(attempt, next.execve(path, arguments, environment));
}

EXPORT int execvpe(const char *name, char *const *arguments, char *const *environment)
{
    cm_attempt attempt = begin(name, environment);
    return conclude(attempt, next.execvpe(name, arguments, environment));
}

EXPORT int fexecve(int file, char *const *arguments, char *const *environment)
{
    cm_attempt attempt = begin(arguments[0], environment);
    return conclude(attempt, next.fexecve(file, arguments, environment));
}

int execveat(int folder, const char *path, char *const *arguments, char *const *environment,
             int flags)
{
    cm_attempt attempt = begin(path, environment);
    return conclude(attempt,
                    (int)syscall(SYS_execveat, folder, path, arguments, environment, flags));
}

EXPORT int execv(const char *path, char *const *arguments)
{
    return execve(path, arguments, environ);
}

EXPORT int execvp(const char *name, char *const *arguments)
{
    return execvpe(name, arguments, environ);
}

static int execute_list(executor *execute, const char *program, const char *first, va_list rest,
                        bool has_environment)
{
    size_t count = 0;
    va_list counted;
    va_copy(counted, rest);
    for (const char *argument = first; argument != NULL; argument = va_arg(counted, const char *))
        count++;
    va_end(counted);
    char **arguments = __builtin_alloca((count + 1) * sizeof *arguments);
    arguments[0] = (char *)first;
    for (size_t i = 1; i <= count; i++)
        arguments[i] = va_arg(rest, char *);
    return execute(program, arguments, has_environment ? va_arg(rest, char *const *) : environ);
}

#define DEFINE_LIST_FORM(name, execute, has_environment)                                           \
    EXPORT int name(const char *program, const char *first, ...)                                   \
    {                                                                                              \
        va_list rest;                                                                              \
        va_start(rest, first);                                                                     \
        int result = execute_list(execute, program, first, rest, has_environment);                 \
        va_end(rest);                                                                              \
        return result;                                                                             \
    }

DEFINE_LIST_FORM(execl, execve, false)
DEFINE_LIST_FORM(execle, execve, true)
DEFINE_LIST_FORM(execlp, execvpe, false)

EXPORT int posix_spawn(pid_t *child, const char *path, const posix_spawn_file_actions_t *actions,
                       const posix_spawnattr_t *attributes, char *const *arguments,
                       char *const *environment)
{
    cm_attempt attempt = begin(path, environment);
    return conclude(attempt,
                    next.posix_spawn(child, path, actions, attributes, arguments, environment));
}

EXPORT int posix_spawnp(pid_t *child, const char *name, const posix_spawn_file_actions_t *actions,
                        const posix_spawnattr_t *attributes, char *const *arguments,
                        char *const *environment)
{
    cm_attempt attempt = begin(name, environment);
    return conclude(attempt,
                    next.posix_spawnp(child, name, actions, attributes, arguments, environment));
}

/* These two end in a tail call, which keeps them out of the stacks of reports. */

EXPORT int system(const char *command)
{
    start();
    if (command != NULL)
        cm_attempt_begin(command, environ);
    return next.system(command);
}

EXPORT FILE *popen(const char *command, const char *mode)
{
    begin(command, environ);
    return next.popen(command, mode);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
