/* Bad pointers and stray writes. The model is told of each, so it knows the fault to expect. */
#ifndef COALMINE_FUZZ_RUNNER_MISUSE_H
#define COALMINE_FUZZ_RUNNER_MISUSE_H

#include "runner/state.h"

void run_misuse(const fuzz_op *op);
void run_repair_live_blocks(void);

#endif
