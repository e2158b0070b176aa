/* The fuzz target that coalmine_add_fuzzer builds around cm_fuzzed_allocator. */
#include "driver/program_target.h"
#include "foreign/calls.h"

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

static foreign_program program;
static foreign_outcome outcome;
static bool excused; /* So that it is said once. */

/* Every sanitizer calls this with the last line of its report. */
void __sanitizer_report_error_summary(const char *summary)
{
    fprintf(stderr, "%s\n", summary);
    foreign_print_listing(stderr, &program, &outcome);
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

static void run(const uint8_t *data, size_t size, unsigned extras)
{
    foreign_decode(data, size, extras, &program);
    if (!foreign_run(&cm_fuzzed_allocator, &program, NULL, &outcome) &&
        !foreign_is_listed(cm_fuzzed_allocator.skip, outcome.check)) {
        foreign_print_listing(stderr, &program, &outcome);
        fprintf(stderr, "failed check: %s\n  %s\n", outcome.check, outcome.detail);
        abort();
    }
    if (outcome.excuse[0] != '\0' && !excused)
        fprintf(stderr, "lost-memory is not checked in full: %s\n", outcome.excuse);
    excused |= outcome.excuse[0] != '\0';
}

/* The largest request may take a heap for good, and without `start` nothing makes it new. */
static void run_in_child(const uint8_t *data, size_t size, unsigned extras)
{
    int status = 0;
    pid_t child = fork();
    if (child == 0) {
        run(data, size, extras);
        _exit(0);
    }
    if (child < 0 || waitpid(child, &status, 0) != child) {
        perror("cannot start a process");
        exit(2);
    }
    if (status != 0)
        abort();
    excused = true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum { INPUTS_FOR_A_FORK = 256 };
    static size_t inputs;
    if (inputs == 0)
        check_description(&cm_fuzzed_allocator);
    bool renews = cm_fuzzed_allocator.start != NULL;
    if (inputs++ % INPUTS_FOR_A_FORK == 0 && !renews)
        run_in_child(data, size, FOREIGN_WITH_ALL);
    run(data, size, 0);
    if (renews)
        run(data, size, FOREIGN_WITH_ALL);
    return 0;
}
