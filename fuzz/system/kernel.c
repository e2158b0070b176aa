/* Lets a case answer for the kernel. */
#include "dropin/wrap.h"
#include "system/cases.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/syscall.h>

enum { MOST_ARGUMENTS = 5 };

fuzz_kernel *_Atomic fuzz_kernel_answers;

static long answer_to(long number, const long *arguments)
{
    fuzz_kernel *answers = fuzz_kernel_answers;
    long result = answers != NULL ? answers(number, arguments) : FUZZ_PASS_ON;
    if (result >= 0 || result == FUZZ_PASS_ON)
        return result;
    errno = (int)-result;
    return -1;
}

WRAP(long, syscall, (long number, ...))
{
    long arguments[MOST_ARGUMENTS];
    va_list rest;
    va_start(rest, number);
    for (size_t i = 0; i < MOST_ARGUMENTS; i++)
        arguments[i] = va_arg(rest, long);
    va_end(rest);
    long result = answer_to(number, arguments);
    return result != FUZZ_PASS_ON ? result
                                  : __real_syscall(number, arguments[0], arguments[1], arguments[2],
                                                   arguments[3], arguments[4]);
}

WRAP(int, open, (const char *path, int flags, unsigned mode))
{
    long result = answer_to(SYS_openat, (const long[]){AT_FDCWD, (long)path, flags});
    return result != FUZZ_PASS_ON ? (int)result : __real_open(path, flags, mode);
}
