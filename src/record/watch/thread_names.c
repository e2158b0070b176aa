/* The calls that name a thread, passed on unchanged. The kernel forgets a name when its thread
 * ends, and a report may need it later. */
#include "os/thread_names.h"

#include <dlfcn.h>
#include <stdarg.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXPORT __attribute__((visibility("default")))

/* Absent if the program runs on another allocator. */
#pragma weak cm_malloc_name_thread

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's are reserved. */
EXPORT int pthread_setname_np(pthread_t thread, const char *name)
{
    int (*next)(pthread_t, const char *) = NULL;
    *(void **)&next = dlsym(RTLD_NEXT, "pthread_setname_np");
    int error = next(thread, name);
    if (error == 0 && cm_malloc_name_thread != NULL)
        cm_malloc_name_thread(cm_thread_id(thread), name);
    return error;
}

/* Not through dlsym, since a child of fork or a signal handler may call it. */
EXPORT int prctl(int option, ...)
{
    unsigned long words[4];
    va_list arguments;
    va_start(arguments, option);
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        words[i] = va_arg(arguments, unsigned long);
    va_end(arguments);
    long result = syscall(SYS_prctl, option, words[0], words[1], words[2], words[3]);
    if (option == PR_SET_NAME && result == 0 && cm_malloc_name_thread != NULL)
        cm_malloc_name_thread(cm_thread_id(pthread_self()), (const char *)words[0]);
    return (int)result;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
