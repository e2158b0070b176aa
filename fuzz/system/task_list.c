/* A made-up /proc/self/task, whose main thread may have ended. */
#include "driver/require.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "os/tasks.h"
#include "system/cases.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/syscall.h>

/* A record of getdents64, as its manual has it. */
enum { RECORD_SIZE = 32, AT_LENGTH = 16, AT_NAME = 19 };

static const char *const names[] = {".", "..", "1", "109", "20", "4194303"};
static const pid_t ids[] = {0, 0, 1, 109, 20, 4194303};

static struct {
    size_t listed;
    size_t batch;
    pid_t process;
    const char *status; /* Of every thread. NULL if it cannot be read. */
    unsigned visited;   /* A bit for each. */
} folder;

static long list(char *records)
{
    long size = 0;
    for (size_t left = folder.batch; left > 0 && folder.listed < FUZZ_COUNT(names); left--) {
        memcpy(records + size + AT_LENGTH, &(unsigned short){RECORD_SIZE}, sizeof(unsigned short));
        sprintf(records + size + AT_NAME, "%s", names[folder.listed++]);
        size += RECORD_SIZE;
    }
    return size;
}

static long answer(long number, const long *arguments)
{
    char path[32];
    if (number == SYS_getdents64)
        return list((char *)arguments[1]);
    if (number != SYS_openat)
        return FUZZ_PASS_ON;
    sprintf(path, "%d/stat", folder.process);
    REQUIRE(strcmp((const char *)arguments[1], path) == 0 && (arguments[2] & O_CLOEXEC) != 0);
    return folder.status != NULL ? fuzz_open_as_if(folder.status, strlen(folder.status)) : -ENOENT;
}

static void visit(pid_t thread, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < FUZZ_COUNT(ids); i++)
        folder.visited ^= (unsigned)(ids[i] == thread) << i;
}

void fuzz_check_task_list(void)
{
    static const char *const statuses[] = {"1 (a) Z 0", "1 (a) S) Z", "1 (a) Z) S 0",
                                           "1 (a) S",   "",           NULL};
    size_t status = fuzz_pick(FUZZ_COUNT(statuses));
    size_t process = 2 + fuzz_pick(4);
    size_t self = 2 + fuzz_pick(4);
    memset(&folder, 0, sizeof folder);
    folder.batch = 1 + fuzz_pick(FUZZ_COUNT(names));
    folder.process = ids[process];
    folder.status = statuses[status];
    const cm_tasks tasks = {.folder = -1, .process = ids[process], .self = ids[self]};
    unsigned expected = 0x3CU & ~(1U << self) & ~((unsigned)(status < 2) << process);
    fuzz_kernel_answers = answer;
    REQUIRE(cm_tasks_visit_others(&tasks, visit, NULL) == (size_t)__builtin_popcount(expected));
    REQUIRE(folder.visited == expected);

    char start[4];
    cm_tasks_read(&tasks, folder.process, "stat", start, sizeof start);
    REQUIRE(strcmp(start, status < 4 ? "1 (" : "") == 0);
    fuzz_kernel_answers = NULL;
}
