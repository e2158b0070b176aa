#include "support.h"

#include <coalmine/malloc.h>

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#pragma weak cm_malloc_mapping_of

enum { SKIPPED = 77, DEADLOCK_SECONDS = 300 };

const size_t typical_sizes[12] = {1,    24,    100,   256,    1000,   4096,
                                  9001, 32768, 70000, 262144, 600001, 3 * MIB};

bool is_ours(const void *block)
{
    void *start;
    size_t size;
    if (cm_malloc_mapping_of == NULL)
        return getenv("CONTRACT_ANY_MALLOC") != NULL;
    return cm_malloc_mapping_of(block, &start, &size);
}

static void *suspect;

static void free_the_suspect(void)
{
    free(suspect);
}

void assert_freed(void *block)
{
    suspect = block;
    if (cm_malloc_mapping_of != NULL)
        assert_reported(free_the_suspect, "double-free");
}

bool under_default_profile(void)
{
    const char *options = getenv("COALMINE_OPTIONS");
    return options == NULL || strcmp(options, "profile=default") == 0;
}

void assert_usable_size(void *block, size_t size)
{
    assert_in_range(malloc_usable_size(block), size, cm_malloc_mapping_of ? size : SIZE_MAX);
}

int require_coalmine(void **unused)
{
    (void)unused;
    char *from_libc = strdup("allocated inside the C library");
    bool served = is_ours(from_libc);
    free(from_libc);
    if (!served)
        print_error("malloc is not Coalmine's\n");
    return served ? 0 : -1;
}

pid_t start_child(void)
{
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        alarm(DEADLOCK_SECONDS);
    }
    return child;
}

int wait_for(pid_t child)
{
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    return status;
}

void run_in_child(void **test)
{
    fflush(NULL);
    pid_t child = start_child();
    if (child == 0) {
        /* cmocka would jump back into its loop, in the wrong process. */
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        signal(SIGSEGV, SIG_DFL);
        signal(SIGILL, SIG_DFL);
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        ((void (*)(void))(*test))();
        exit(0);
    }
    int status = wait_for(child);
    if (WIFSIGNALED(status))
        fail_msg("ended by: %s", strsignal(WTERMSIG(status)));
    if (WEXITSTATUS(status) == SKIPPED)
        skip();
    assert_int_equal(WEXITSTATUS(status), 0);
}

void skip_because(const char *reason)
{
    puts(reason);
    exit(SKIPPED);
}

enum { ROW = 256 };
static unsigned char ramp[2 * ROW];

__attribute__((constructor(101))) static void make_ramp(void)
{
    for (size_t i = 0; i < sizeof ramp; i++)
        ramp[i] = (unsigned char)i;
}

/* Whole rows are copied and compared, since a loop over bytes is very slow in an emulator. */
static const unsigned char *expected_row(size_t offset, size_t tag)
{
    return ramp + (tag + offset / ROW) % ROW;
}

void *fill(void *block, size_t size, size_t tag)
{
    assert_non_null(block);
    for (size_t i = 0; i < size; i += ROW)
        memcpy((char *)block + i, expected_row(i, tag), size - i < ROW ? size - i : ROW);
    return block;
}

void assert_filled(const void *block, size_t size, size_t tag)
{
    assert_non_null(block);
    for (size_t i = 0; i < size; i += ROW) {
        size_t length = size - i < ROW ? size - i : ROW;
        assert_true(memcmp((const char *)block + i, expected_row(i, tag), length) == 0);
    }
}

void *filled_block(size_t size)
{
    return fill(malloc(size), size, size);
}

void free_filled_block(void *block, size_t size)
{
    assert_filled(block, size, size);
    free(block);
}

void use_every_kind_of_block(void)
{
    void *blocks[COUNT(typical_sizes)];
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = filled_block(typical_sizes[i]);
    for (size_t i = 0; i < COUNT(blocks); i++)
        free_filled_block(blocks[i], typical_sizes[i]);
}

void use_up_all_memory(void)
{
    struct rlimit limit;
    getrlimit(RLIMIT_AS, &limit);
    limit.rlim_cur = mapped_bytes();
    assert_int_equal(setrlimit(RLIMIT_AS, &limit), 0);
    for (size_t size = MIB; size > 0; size -= size > 2 * KIB ? size / 2 : 1) {
        while (malloc(size) != NULL)
            continue;
    }
}

size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

/* Allocates nothing, so that it disturbs no measurement. */
static size_t number_in(const char *path, int index)
{
    char text[128] = {0};
    int file = open(path, O_RDONLY);
    assert_true(read(file, text, sizeof text - 1) > 0);
    close(file);
    char *next = text;
    while (index-- > 0)
        next = strchr(next, ' ') + 1;
    return strtoul(next, NULL, 10);
}

size_t first_number_in(const char *path)
{
    return number_in(path, 0);
}

size_t mapped_bytes(void)
{
    return number_in("/proc/self/statm", 0) * page_size();
}

/* Not statm: before Linux 6.2, that misses up to 64 page faults of each thread. */
size_t resident_bytes(void)
{
    char text[256] = "";
    int file = open("/proc/self/smaps_rollup", O_RDONLY);
    assert_true(file >= 0 && read(file, text, sizeof text - 1) > 0);
    close(file);
    return strtoul(strstr(text, "Rss:") + strlen("Rss:"), NULL, 10) * KIB;
}

size_t mapping_count(void)
{
    size_t lines = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    for (int character; (character = getc_unlocked(maps)) != EOF;)
        lines += character == '\n';
    fclose(maps);
    return lines;
}

pthread_t start_thread(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, body, argument), 0);
    return thread;
}

void *join_thread(pthread_t thread)
{
    void *result;
    assert_int_equal(pthread_join(thread, &result), 0);
    return result;
}

outcome outcome_of(void (*body)(void))
{
    outcome result = {0};
    FILE *errors = tmpfile();
    assert_non_null(errors);
    pid_t child = start_child();
    if (child == 0) {
        dup2(fileno(errors), STDERR_FILENO);
        body();
        exit(0);
    }
    result.status = wait_for(child);
    assert_true(pread(fileno(errors), result.errors, sizeof result.errors - 1, 0) >= 0);
    fclose(errors);
    return result;
}

bool aborted(int status)
{
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT;
}

void assert_reported(void (*body)(void), const char *words)
{
    outcome result = outcome_of(body);
    if (!aborted(result.status) || !strstr(result.errors, "coalmine:") ||
        !strstr(result.errors, words))
        fail_msg("no report of %s; status %#x, stderr: %s", words, result.status, result.errors);
}

void assert_silent(void (*body)(void))
{
    outcome result = outcome_of(body);
    assert_string_equal(result.errors, "");
    assert_int_equal(result.status, 0);
}
