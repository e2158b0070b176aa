/* Compares what a call did with what the model says that it must do. */
#ifndef COALMINE_FUZZ_RUNNER_COMPARE_H
#define COALMINE_FUZZ_RUNNER_COMPARE_H

#include "runner/state.h"

fuzz_text run_name(size_t address);
fuzz_text run_bytes(size_t count);
void run_expect_address(const char *check, size_t expected, size_t actual);
void run_expect_note(const char *check, const model_note *expected, const model_note *actual);
void run_expect_faults(void);
void run_expect_finalised(void);
void run_settle(bool needs_lock);

#endif
