/* Synthetic allocation patterns. They use only the standard malloc, and like
 * real programs they write all of a new block and read it before freeing it.
 * Each returns a checksum of what it read, which no allocator may change. */
#ifndef BENCH_PATTERNS_H
#define BENCH_PATTERNS_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

uint64_t churn_on_one_thread(void);
uint64_t churn_on_all_cores(void);
uint64_t churn_at_two_heap_sizes(void);
uint64_t hand_blocks_to_consumer(void);
uint64_t grow_buffers(void);
uint64_t grow_strings_in_step(void);
uint64_t time_pairs_of_calls(void);
uint64_t change_sizes_in_phases(void);
uint64_t free_a_gibibyte(void);
uint64_t fill_buffers_sparsely(void);
uint64_t leave_blocks_untouched(void);
uint64_t idle_in_a_pool(void);
uint64_t idle_on_a_thousand_threads(void);
uint64_t allocate_in_late_destructors(void);
uint64_t start_many_threads(void);

_Noreturn void fail(const char *what);
double resident_bytes(void);
double cpu_seconds(void);
void print_metric(const char *name, double value);

static inline void *must(void *block)
{
    if (block == NULL)
        fail("out of memory");
    return block;
}

/* The high half of a 64-bit linear congruential generator (Knuth's MMIX). */
static inline uint32_t random_next(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 32);
}

static inline size_t random_below(uint64_t *state, size_t bound)
{
    return (size_t)(((uint64_t)random_next(state) * bound) >> 32);
}

/* 16 to 511 bytes, each doubling as likely as the next: programs favour small sizes. */
static inline size_t random_small_size(uint64_t *state)
{
    size_t least = (size_t)16 << random_below(state, 5);
    return least + random_below(state, least);
}

typedef struct object {
    uint32_t size;
    unsigned char bytes[];
} object;

static inline object *object_new(size_t size)
{
    object *made = must(malloc(size));
    memset(made, (unsigned char)size, size);
    made->size = (uint32_t)size;
    return made;
}

/* Returns a term for the checksum, from both ends of the block. */
static inline uint64_t object_delete(object *old)
{
    uint64_t term = old->size + old->bytes[old->size - sizeof *old - 1];
    free(old);
    return term;
}

static inline uint64_t objects_delete(object **objects, size_t count)
{
    uint64_t checksum = 0;
    for (size_t i = 0; i < count; i++)
        checksum += object_delete(objects[i]);
    return checksum;
}

#endif
