#include "runner/state.h"

run_state fuzz_state;
run_logs fuzz_logs;
model fuzz_model;

void run_expect_lock(bool held, const char *rule)
{
    fuzz_require("lock", !fuzz_state.setup.locks || fuzz_state.locked == held, rule);
}
