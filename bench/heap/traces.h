/* The smallest buffer that serves a log, and the time in that very buffer beside glibc's. */
#ifndef COALMINE_BENCH_HEAP_TRACES_H
#define COALMINE_BENCH_HEAP_TRACES_H

void measure_traces(char **paths, int count);

#endif
