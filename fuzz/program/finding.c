#include "program/finding.h"
#include "program/print_case.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

static enum { IDLE, STARTING, STEPPING, FINISHING } stage;
static fuzz_program running;
static fuzz_op current;
static fuzz_finding outside_a_program;
static fuzz_finding *result = &outside_a_program;
static jmp_buf way_out;
static _Thread_local bool has_way_out;

void fuzz_print_finding(FILE *out, const fuzz_finding *finding)
{
    fprintf(out, "failed check: %s\n  step %zu: %s\n  expected: %s\n  actual:   %s\n",
            finding->check, finding->step, finding->call, finding->expected, finding->actual);
}

static void name_step(fuzz_finding *finding)
{
    finding->step = running.step + (stage == FINISHING);
    if (stage == STARTING)
        fuzz_describe_setup(&running, finding->call);
    else if (stage == STEPPING)
        fuzz_describe(&current, finding->call);
    else
        snprintf(finding->call, sizeof finding->call,
                 stage == IDLE ? "a scenario" : "free everything");
}

void fuzz_print_current_step(void)
{
    fuzz_finding finding;
    if (stage == IDLE)
        return;
    name_step(&finding);
    fprintf(stderr, "died in\n  step %zu: %s\n", finding.step, finding.call);
}

bool fuzz_execute(fuzz_program program, const fuzz_stages *stages, fuzz_finding *finding)
{
    running = program;
    result = finding;
    has_way_out = true;
    if (setjmp(way_out) != 0) {
        stage = IDLE;
        return false;
    }
    stage = STARTING;
    stages->start(&running);
    stage = STEPPING;
    while (fuzz_next(&running, &current))
        stages->step(&current);
    stage = FINISHING;
    stages->finish(running.step + 1);
    stage = IDLE;
    return true;
}

fuzz_text fuzz_say(const char *format, ...)
{
    fuzz_text said = {{0}};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(said.text, sizeof said.text, format, arguments);
    va_end(arguments);
    return said;
}

_Noreturn void fuzz_fail(const char *check, fuzz_text expected, fuzz_text actual)
{
    result->check = check;
    name_step(result);
    memcpy(result->expected, expected.text, sizeof result->expected);
    memcpy(result->actual, actual.text, sizeof result->actual);
    if (!has_way_out)
        fuzz_abort_with(result);
    longjmp(way_out, 1);
}

_Noreturn void fuzz_abort_with(const fuzz_finding *finding)
{
    stage = IDLE;
    fuzz_print_finding(stderr, finding);
    if (fuzz_print_case != NULL)
        fuzz_print_case();
    abort();
}

/* Apart, so that the callers that pass have no large buffers for sanitizers to set up. */
__attribute__((noinline)) _Noreturn static void fail_with_numbers(const char *check,
                                                                  size_t expected, size_t actual)
{
    fuzz_fail(check, fuzz_say("%zu", expected), fuzz_say("%zu", actual));
}

__attribute__((noinline)) _Noreturn static void
fail_with_words(const char *check, const char *expected, const char *actual)
{
    fuzz_fail(check, fuzz_say("%s", expected), fuzz_say("%s", actual));
}

void fuzz_expect_number(const char *check, size_t expected, size_t actual)
{
    if (expected != actual)
        fail_with_numbers(check, expected, actual);
}

void fuzz_expect_truth(const char *check, bool expected, bool actual)
{
    if (expected != actual)
        fail_with_words(check, expected ? "true" : "false", actual ? "true" : "false");
}

void fuzz_require(const char *check, bool holds, const char *rule)
{
    if (!holds)
        fail_with_words(check, rule, "not so");
}
