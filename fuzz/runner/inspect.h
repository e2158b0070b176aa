/* The calls that only look: the walk, the statistics and the checks. */
#ifndef COALMINE_FUZZ_RUNNER_INSPECT_H
#define COALMINE_FUZZ_RUNNER_INSPECT_H

#include "runner/state.h"

bool run_has_damage(void);
void run_inspect(void);
void run_walk(size_t zone_limit);
void run_check_in_steps(size_t segments);

#endif
