/* Gives the heap memory from the arena. How much of it becomes granules is the
 * heap's own business, so the model learns the bounds from one walk. */
#ifndef COALMINE_FUZZ_RUNNER_REGIONS_H
#define COALMINE_FUZZ_RUNNER_REGIONS_H

#include "runner/state.h"

void run_open_arena(void);
bool run_init_heap(void);
void run_destroy_heap(void);
bool run_replay_growth(void);
void run_give_memory(const fuzz_op *op);

#endif
