/* What AddressSanitizer is told about the arena. In other builds these do nothing. */
#ifndef COALMINE_FUZZ_RUNNER_POISON_H
#define COALMINE_FUZZ_RUNNER_POISON_H

#include "runner/state.h"

void run_poison(void *memory, size_t size);
void run_unpoison(void *memory, size_t size);

/* Of a zone, only the requested bytes of a live block are open to the program. */
void run_expect_poison(const cm_zone *zone, bool is_live);
void run_expect_no_poison(void *memory, size_t size);

#endif
