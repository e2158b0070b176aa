/* The allocator that count.c measures. To measure another, define these for it. */
#ifndef COALMINE_BENCH_FIRMWARE_ALLOCATOR_H
#define COALMINE_BENCH_FIRMWARE_ALLOCATOR_H

#include <stddef.h>

/* Starts afresh. An allocator that wipes should wipe `wipe_limit` bytes; 0 means all. */
void bench_start(void *memory, size_t size, size_t wipe_limit);
void *bench_alloc(size_t size);
void bench_free(void *block);

#endif
