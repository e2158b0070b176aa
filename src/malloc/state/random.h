/* Keyed random choices, which differ between a process and each of its forks. */
#ifndef COALMINE_MALLOC_STATE_RANDOM_H
#define COALMINE_MALLOC_STATE_RANDOM_H

#include <stdint.h>

/* The next number of the sequence that `*counter` is a position in. */
uint64_t cm_random(uint64_t *counter);

/* The first is for the parent and needs cm_lock_everything; the second is for the child. */
void cm_random_count_fork(void);
void cm_random_diverge(void);

#endif
