/* Makes each call on blocks twice: on the heap, then on the model. */
#ifndef COALMINE_FUZZ_RUNNER_CALLS_H
#define COALMINE_FUZZ_RUNNER_CALLS_H

#include "runner/state.h"

size_t run_size_of(const fuzz_op *op);
model_block *run_live_block(unsigned slot);
void run_allocate(const fuzz_op *op);
void run_allocate_many(const fuzz_op *op);
void run_free_many(size_t stride, size_t phase);
void run_call(fuzz_call call, size_t pointer, const fuzz_op *op);
void run_set_fit(fuzz_fit fit);
void run_flush(void);
void run_sweep(bool with_finaliser);
void run_block_of(const fuzz_op *op);

#endif
