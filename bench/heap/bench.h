/* The clock, the statistics and the memory that the measurements share. */
#ifndef COALMINE_BENCH_HEAP_BENCH_H
#define COALMINE_BENCH_HEAP_BENCH_H

#include <stddef.h>

enum { ROUNDS = 9 };

double nanoseconds(void);
/* Sorts the samples. */
double median(double samples[ROUNDS]);
_Noreturn void give_up(const char *subject, const char *cause);
/* Zeroed, resident, and aligned to a page. */
void *buffer_of(size_t size);

#endif
