/* How a run says which step failed, and why. */
#ifndef COALMINE_FUZZ_PROGRAM_FINDING_H
#define COALMINE_FUZZ_PROGRAM_FINDING_H

#include "program/program.h"

typedef struct fuzz_finding {
    const char *check; /* A short name, by which scripts/triage groups findings. */
    size_t step;
    char call[FUZZ_TEXT_CAPACITY];
    char expected[FUZZ_TEXT_CAPACITY];
    char actual[FUZZ_TEXT_CAPACITY];
} fuzz_finding;

void fuzz_print_finding(FILE *out, const fuzz_finding *finding);
_Noreturn void fuzz_abort_with(const fuzz_finding *finding);

/* What a target does with a program. `finish` is the step after the last. */
typedef struct fuzz_stages {
    void (*start)(const fuzz_program *program);
    void (*step)(const fuzz_op *op);
    void (*finish)(size_t step);
} fuzz_stages;

/* Runs the stages, until the end or until one of them calls fuzz_fail. */
bool fuzz_execute(fuzz_program program, const fuzz_stages *stages, fuzz_finding *finding);

/* Text by value, for the two sides of a finding. */
typedef struct fuzz_text {
    char text[FUZZ_TEXT_CAPACITY];
} fuzz_text;

fuzz_text fuzz_say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Leaves fuzz_execute at once. Outside it, or in another thread, it aborts with the finding. */
_Noreturn void fuzz_fail(const char *check, fuzz_text expected, fuzz_text actual);

void fuzz_expect_number(const char *check, size_t expected, size_t actual);
void fuzz_expect_truth(const char *check, bool expected, bool actual);

/* For a rule with no value to compare: `rule` says what should have held. */
void fuzz_require(const char *check, bool holds, const char *rule);

/* Names the step that is running, if one is. For use when the process is dying. */
void fuzz_print_current_step(void);

#endif
