/* The fuzz target that coalmine_add_fuzzer builds around cm_fuzzed_allocator. */
#include "driver/program_target.h"
#include "foreign/calls.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

const fuzz_target fuzz_program_target = FUZZ_TARGET_HEAP;

/* The sizes that overflow must reach an allocator that wraps a sanitizer's malloc. */
const char *__asan_default_options(void)
{
    return "allocator_may_return_null=1";
}

/* gcc's runtime is a library of its own, which otherwise gives no summary. */
__attribute__((weak)) const char *__ubsan_default_options(void)
{
    return "print_summary=1";
}

enum { EXCUSED = 3, CHILD_SECONDS = 60, QUIET_CHILD_SECONDS = 5 };

static foreign_program program;
static foreign_outcome outcome;
static bool excused;                      /* So that it is said once. */
static volatile sig_atomic_t is_unlisted; /* A program runs, and its calls have not been printed. */
static volatile pid_t child;
static size_t clean_rounds; /* How many have passed with nothing to say. */

/* A handler that ends the process may call this: stderr has no buffer to allocate or to tear. */
static void list_calls(void)
{
    if (is_unlisted)
        /* NOLINTNEXTLINE(bugprone-signal-handler,cert-sig30-c) */
        foreign_print_listing(stderr, &program, &outcome);
    is_unlisted = false;
}

/* Every sanitizer calls this with the last line of its report. */
void __sanitizer_report_error_summary(const char *summary)
{
    fprintf(stderr, "%s\n", summary);
    list_calls();
}

static void list_calls_and_die(int number)
{
    if (child > 0 && kill(child, number) == 0)
        waitpid(child, NULL, 0);
    list_calls();
    signal(number, SIG_DFL);
    raise(number);
}

static void refuse_exit_in_a_call(void)
{
    if (!is_unlisted)
        return;
    list_calls();
    fputs("failed check: crash\n  the allocator called exit\n", stderr);
    abort();
}

/* Signals that an engine or a sanitizer handles stay theirs. */
static void watch_for_death(void)
{
    static const int fatal[] = {SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP};
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++) {
        struct sigaction old;
        if (sigaction(fatal[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL)
            signal(fatal[i], list_calls_and_die);
    }
    atexit(refuse_exit_in_a_call);
}

static void check_description(const cm_allocator *tested)
{
    if (tested->allocate == NULL || tested->release == NULL) {
        fputs("cm_fuzzed_allocator needs both `allocate` and `release`\n", stderr);
        exit(2);
    }
    if ((tested->alignment & (tested->alignment - 1)) != 0) {
        fprintf(stderr, "cm_fuzzed_allocator.alignment takes a power of two, not %zu\n",
                tested->alignment);
        exit(2);
    }
    for (const char *rest = tested->skip; rest != NULL && *(rest += strspn(rest, ", ")) != '\0';) {
        char name[FUZZ_TEXT_CAPACITY];
        size_t length = strcspn(rest, ", ");
        snprintf(name, sizeof name, "%.*s", (int)length, rest);
        rest += length;
        if (!foreign_is_listed(FOREIGN_SKIPS, name)) {
            fprintf(stderr, "cm_fuzzed_allocator.skip takes " FOREIGN_SKIPS "; not '%s'\n", name);
            exit(2);
        }
    }
}

/* Returns whether lost-memory had an excuse. */
static bool run(void)
{
    is_unlisted = true;
    if (!foreign_run(&cm_fuzzed_allocator, &program, NULL, &outcome) &&
        !foreign_is_listed(cm_fuzzed_allocator.skip, outcome.check)) {
        list_calls();
        fprintf(stderr, "failed check: %s\n  %s\n", outcome.check, outcome.detail);
        abort();
    }
    is_unlisted = false;
    bool has_excuse = outcome.excuse[0] != '\0';
    if (has_excuse && !excused)
        fprintf(stderr, "lost-memory is not checked in full: %s\n", outcome.excuse);
    excused |= has_excuse;
    return has_excuse;
}

/* Filling a heap may take it for good, and without `start` nothing makes it new. */
static int status_of_child(bool quiet)
{
    int status = 0;
    child = fork();
    if (child == 0) {
        if (quiet)
            dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
        /* An engine that gives up on a hang ends only the parent. */
        signal(SIGALRM, list_calls_and_die);
        alarm(quiet ? QUIET_CHILD_SECONDS : CHILD_SECONDS);
        _exit(run() ? EXCUSED : 0);
    }
    while (child < 0 || waitpid(child, &status, 0) != child) {
        if (child < 0 || errno != EINTR) {
            perror("cannot start a process");
            exit(2);
        }
    }
    child = 0;
    return status;
}

static bool run_in_child(void)
{
    int status = status_of_child(false);
    bool has_excuse = WIFEXITED(status) && WEXITSTATUS(status) == EXCUSED;
    if (status != 0 && !has_excuse)
        abort();
    excused |= has_excuse;
    return has_excuse;
}

/* The rounds are too slow for the first input of each of AFL++'s processes. Only one that has
 * something to say is left to that input, so that it becomes a finding like any other. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the engines' type. */
int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    (void)count, (void)arguments;
    check_description(&cm_fuzzed_allocator);
    while (foreign_rounds(clean_rounds, &program) && status_of_child(true) == 0)
        clean_rounds++;
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum { INPUTS_FOR_A_FORK = 256 };
    static size_t inputs;
    bool is_first = inputs == 0;
    bool renews = cm_fuzzed_allocator.start != NULL;
    if (is_first) {
        check_description(&cm_fuzzed_allocator); /* An adapter may have its own initialiser. */
        watch_for_death();
    }
    if (inputs++ % INPUTS_FOR_A_FORK == 0 && !renews) {
        foreign_decode(data, size, FOREIGN_WITH_ALL, &program);
        run_in_child();
    }
    foreign_decode(data, size, 0, &program);
    run();
    if (renews) {
        foreign_decode(data, size, FOREIGN_WITH_ALL, &program);
        run();
    }
    while (is_first && foreign_rounds(clean_rounds, &program) && !run_in_child())
        clean_rounds++;
    return 0;
}
