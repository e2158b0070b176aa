/* Two threads give up one block at the same time. At most one may succeed. */
#ifndef COALMINE_FUZZ_DROPIN_THREADS_RACE_H
#define COALMINE_FUZZ_DROPIN_THREADS_RACE_H

#include "program/program.h"

/* Starts both calls, each up to its stop. No other call is under way, or begins before the race is
 * settled: it could be handed the block, and then a second free would rightly succeed. */
void race_begin(const fuzz_op *op);

/* Finishes both calls, if a race is on, and judges them. */
void race_settle(void);

#endif
