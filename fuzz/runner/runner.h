/* Runs an input of the target heap or misuse on a real heap, beside the shadow model. */
#ifndef COALMINE_FUZZ_RUNNER_RUNNER_H
#define COALMINE_FUZZ_RUNNER_RUNNER_H

#include "program/finding.h"
#include "program/program.h"
#include "runner/observer.h"

/* Every call's result is compared with the model's. This is how often the whole heap is, besides at
 * the end. An inspection changes nothing, so what fails with few of them fails with all. */
extern size_t fuzz_steps_per_inspection;

/* True if the heap and the model agreed throughout; else fills `*finding`.
 * `observer` may be NULL. One run at a time: the state is static. */
bool fuzz_run(fuzz_target target, const uint8_t *data, size_t size, const fuzz_observer *observer,
              fuzz_finding *finding);

/* Runs the input, and prints what it did as a C program that needs only
 * libcoalmine. Returns as fuzz_run does; the program ends at a failing step. */
bool fuzz_print_c_program(FILE *out, fuzz_target target, const uint8_t *data, size_t size,
                          fuzz_finding *finding);

#endif
