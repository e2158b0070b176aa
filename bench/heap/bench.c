#include "bench.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

double nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static int by_value(const void *left, const void *right)
{
    double difference = *(const double *)left - *(const double *)right;
    return (difference > 0) - (difference < 0);
}

double median(double samples[ROUNDS])
{
    qsort(samples, ROUNDS, sizeof *samples, by_value);
    return samples[ROUNDS / 2];
}

_Noreturn void give_up(const char *subject, const char *cause)
{
    fprintf(stderr, "bench-heap: %s: %s\n", subject, cause);
    exit(2);
}

void *buffer_of(size_t size)
{
    void *memory = NULL;
    if (posix_memalign(&memory, 4096, size) != 0)
        give_up("a buffer", "out of memory");
    return memset(memory, 0, size);
}
