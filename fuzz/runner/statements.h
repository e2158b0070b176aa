/* Words each call and write as a C statement, for an observer that listens. */
#ifndef COALMINE_FUZZ_RUNNER_STATEMENTS_H
#define COALMINE_FUZZ_RUNNER_STATEMENTS_H

#include "runner/state.h"

void run_state_in_c(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* States a call whose result, unless NULL, goes into a slot. */
void run_assign_in_c(unsigned slot, const void *result, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A slot that holds the pointer, or else its place in the arena. */
fuzz_text run_pointer_in_c(size_t address);

/* Costs nothing, arguments included, while nobody listens. */
#define IN_C(...) (fuzz_state.observer.on_statement != NULL ? run_state_in_c(__VA_ARGS__) : (void)0)

#endif
