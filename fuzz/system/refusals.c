/* A sandbox or an old kernel refuses a call, or a file of /proc has something unusual to say. */
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "os/output.h"
#include "os/process.h"
#include "os/tasks.h"
#include "os/threads.h"
#include "system/cases.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

static int error;
static const char *contents; /* Of any file. NULL if there is none. */

static long answer(long number, const long *arguments)
{
    if (number == SYS_getrandom)
        return -error;
    if (number == SYS_getcwd && contents != NULL)
        return sprintf((char *)arguments[0], "%s", contents) + 1;
    if (number != SYS_openat)
        return FUZZ_PASS_ON;
    REQUIRE((arguments[2] & O_CLOEXEC) != 0);
    return contents != NULL ? fuzz_open_as_if(contents, strlen(contents)) : -error;
}

WRAP(int, sched_getaffinity, (pid_t thread, size_t size, cpu_set_t *allowed))
{
    if (fuzz_kernel_answers != answer)
        return __real_sched_getaffinity(thread, size, allowed);
    REQUIRE(thread == 0);
    errno = EINVAL;
    return -1;
}

/* The bytes from exec are all that is left, and the C library's own guards are made of them. */
static void check_entropy(void)
{
    uint64_t at_exec[2];
    uint64_t secrets[3] = {0};
    memcpy(at_exec, (const void *)getauxval(AT_RANDOM), sizeof at_exec);
    cm_os_entropy(secrets);
    REQUIRE(secrets[0] != at_exec[0] && secrets[1] != at_exec[1]);
    REQUIRE(secrets[0] != 0 && secrets[1] != 0 && secrets[2] == 0);
}

static void check_mapping_limit(void)
{
    static const struct {
        const char *text;
        size_t limit;
    } files[] = {{"1048579\n", 1048579}, {"90", 90}, {"1\n", 1}, {"", 65530}, {NULL, 65530}};
    size_t which = fuzz_pick(FUZZ_COUNT(files));
    contents = files[which].text;
    REQUIRE(cm_os_mapping_limit() == files[which].limit);
}

void fuzz_check_refusals(void)
{
    static const int errors[] = {EACCES, EPERM, ENOENT, ENOSYS};
    char path[32];
    error = FUZZ_ONE_OF(errors);
    contents = NULL;
    fuzz_kernel_answers = answer;
    errno = EDOM;
    REQUIRE(cm_tasks_are_forbidden() == (error == EACCES || error == EPERM));
    REQUIRE(cm_os_processor_count() == CPU_SETSIZE);
    check_entropy();
    check_mapping_limit();
    REQUIRE(errno == EDOM);

    contents = NULL;
    REQUIRE(!cm_threads_stop(&(const cm_stopped_thread *){NULL}));
    cm_threads_resume();
    /* From Linux 2.6.36, for a folder outside the process's root. */
    contents = "(unreachable)/x";
    REQUIRE(!cm_os_working_directory(path, sizeof path));
    fuzz_kernel_answers = NULL;
}
