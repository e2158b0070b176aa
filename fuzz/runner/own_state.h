/* Damage to the heap's own state, which only its checking calls can find. This alone in the runner
 * knows how that state is laid out; the model knows nothing of it. */
#ifndef COALMINE_FUZZ_RUNNER_OWN_STATE_H
#define COALMINE_FUZZ_RUNNER_OWN_STATE_H

#include "runner/state.h"

void run_flip_index(const fuzz_op *op);

#endif
