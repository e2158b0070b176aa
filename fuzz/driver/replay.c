/* Runs stored inputs through a fuzz target, without a fuzzing engine.
 *
 * All inputs run in one child process, which is fast and shows state that leaks
 * from one to the next. Only if that fails does each get a process of its own,
 * so that every input that fails is named. */

/* Without this, readdir can fail on a 32-bit processor. Elsewhere it would only rename stat to
 * stat64, whose result MemorySanitizer 14 takes for uninitialised. */
#if __SIZEOF_LONG__ == 4
#define _FILE_OFFSET_BITS 64
#endif

#include "driver/input_file.h"
#include "driver/target.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ALL_PASSED = 0, INPUT_FAILED = 1, CANNOT_RUN = 2 };
enum { DEFAULT_TIMEOUT_SECONDS = 60, MAX_TIMEOUT_SECONDS = 86400 };

static const char usage[] =
    "usage: replay-TARGET [--timeout SECONDS] [--quick] FILE|FOLDER...\n"
    "  --timeout SECONDS  an input that takes longer has hung (default 60)\n"
    "  --quick            stop at the first failure, without naming the input\n"
    "Exit status: 0, all passed; 1, an input failed; 2, could not run.\n";

static char **paths;
static size_t path_count;
static unsigned timeout_seconds = DEFAULT_TIMEOUT_SECONDS;

_Noreturn static void give_up(const char *subject, const char *cause)
{
    fprintf(stderr, "replay: %s: %s\n", subject, cause);
    fflush(NULL);
    _exit(CANNOT_RUN);
}

static void *or_give_up(void *memory)
{
    if (memory == NULL)
        give_up("listing the inputs", "out of memory");
    return memory;
}

static void collect(const char *path) /* NOLINT(misc-no-recursion): as deep as the folders. */
{
    struct stat status;
    if (stat(path, &status) != 0 || access(path, R_OK) != 0)
        give_up(path, strerror(errno));
    if (!S_ISDIR(status.st_mode)) {
        paths = or_give_up(realloc(paths, (path_count + 1) * sizeof *paths));
        paths[path_count++] = or_give_up(strdup(path));
        return;
    }
    DIR *folder = opendir(path);
    if (folder == NULL)
        give_up(path, strerror(errno));
    for (struct dirent *entry; errno = 0, (entry = readdir(folder)) != NULL;) {
        if (entry->d_name[0] == '.')
            continue;
        size_t capacity = strlen(path) + strlen(entry->d_name) + sizeof "/";
        char *child = or_give_up(malloc(capacity));
        snprintf(child, capacity, "%s/%s", path, entry->d_name);
        collect(child);
        free(child);
    }
    if (errno != 0)
        give_up(path, strerror(errno));
    closedir(folder);
}

static int compare_paths(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static void run_input(const char *path)
{
    size_t size = 0;
    uint8_t *data = fuzz_read_input(path, &size);
    if (data == NULL)
        _exit(CANNOT_RUN);
    alarm(timeout_seconds);
    LLVMFuzzerTestOneInput(data, size);
    alarm(0);
    free(data);
}

/* Returns the child's wait status. It ends through exit(), where leaks are found. */
static int run_in_child(size_t first, size_t count)
{
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        for (size_t i = first; i < first + count; i++)
            run_input(paths[i]);
        exit(ALL_PASSED);
    }
    int status = 0;
    if (child < 0 || waitpid(child, &status, 0) != child)
        give_up("starting a process", strerror(errno));
    return status;
}

static void name_failure(const char *path, int status)
{
    if (!WIFSIGNALED(status))
        printf("FAILED %s: exit status %d\n", path, WEXITSTATUS(status));
    else if (WTERMSIG(status) == SIGALRM)
        printf("FAILED %s: hang of more than %u s\n", path, timeout_seconds);
    else
        printf("FAILED %s: signal %d\n", path, WTERMSIG(status));
}

static void name_failures(void)
{
    size_t failures = 0;
    for (size_t i = 0; i < path_count; i++) {
        int status = run_in_child(i, 1);
        if (status != 0) {
            name_failure(paths[i], status);
            failures++;
        }
    }
    if (failures == 0)
        printf("FAILED: the inputs fail only together, so state outlives an input\n");
    else
        printf("%zu of %zu inputs failed\n", failures, path_count);
}

static unsigned parse_timeout(const char *text)
{
    char *end = NULL;
    unsigned long seconds = strtoul(text, &end, 10);
    if (*end != '\0' || seconds == 0 || seconds > MAX_TIMEOUT_SECONDS)
        give_up("--timeout", "needs a number of seconds from 1 to 86400");
    return (unsigned)seconds;
}

int main(int argc, char **argv)
{
    bool quick = false;
    for (int i = 1; i < argc; i++) {
        size_t before = path_count;
        if (strcmp(argv[i], "--help") == 0) {
            fputs(usage, stdout);
            return ALL_PASSED;
        }
        if (strcmp(argv[i], "--quick") == 0) {
            quick = true;
        } else if (strcmp(argv[i], "--timeout") == 0) {
            timeout_seconds = parse_timeout(i + 1 < argc ? argv[++i] : "");
        } else {
            collect(argv[i]);
            if (path_count == before)
                give_up(argv[i], "holds no inputs");
        }
    }
    if (path_count == 0) {
        fputs(usage, stderr);
        return CANNOT_RUN;
    }
    if (LLVMFuzzerInitialize != NULL)
        LLVMFuzzerInitialize(&argc, &argv);
    qsort(paths, path_count, sizeof *paths, compare_paths);

    int status = run_in_child(0, path_count);
    if (status == 0)
        printf("%zu inputs passed\n", path_count);
    else if (path_count == 1 || quick)
        name_failure(path_count == 1 ? paths[0] : "one of the inputs", status);
    else
        name_failures();
    return status == 0 ? ALL_PASSED : INPUT_FAILED;
}
