/* Counts an allocator's instructions on a Cortex-M3. Under QEMU's -icount, the system timer
 * advances by the same amount for every instruction, so each run gives the same figures. */
#include "allocator.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifndef CALLS
#define CALLS 20000
#endif

enum { HEAP_SIZE = 64 * 1024, SLOTS = 256, HOLES = 1000, WIPE_LIMIT = 64 };
enum { CONTROL, RELOAD, CURRENT, ENABLE_ON_CORE_CLOCK = 5, TIMER_MASK = 0xFFFFFF };

static volatile uint32_t *const timer = (volatile uint32_t *)0xE000E010;
static _Alignas(8) char memory[HEAP_SIZE];

typedef struct tally {
    uint32_t calls;
    uint32_t total;
    uint32_t most;
} tally;

/* The timer counts down, 25.6 times an instruction: 25 MHz, and -icount shift=10. */
static void count(tally *counts, uint32_t before, uint32_t after)
{
    uint32_t instructions = (((before - after) & TIMER_MASK) * 10 + 128) / 256;
    counts->calls++;
    counts->total += instructions;
    counts->most = instructions > counts->most ? instructions : counts->most;
}

static void *served(void *block)
{
    if (block == NULL) {
        puts("a request failed");
        exit(2);
    }
    return block;
}

__attribute__((noinline)) static void *counted_alloc(tally *counts, size_t size)
{
    uint32_t before = timer[CURRENT];
    void *block = bench_alloc(size);
    count(counts, before, timer[CURRENT]);
    return served(block);
}

__attribute__((noinline)) static void counted_free(tally *counts, void *block)
{
    uint32_t before = timer[CURRENT];
    bench_free(block);
    count(counts, before, timer[CURRENT]);
}

static uint32_t random_below(uint32_t limit)
{
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return (state >> 16) % limit;
}

static void print_row(const char *title, uint32_t figure)
{
    printf("| %s | %lu |\n", title, (unsigned long)figure);
}

/* Each call picks a slot, and frees its block or else gives it one. */
static void count_random_calls(void)
{
    static void *slots[SLOTS];
    tally allocations = {0};
    tally frees = {0};
    bench_start(memory, sizeof memory, 0);
    for (int call = 0; call < CALLS; call++) {
        void **slot = &slots[random_below(SLOTS)];
        if (*slot == NULL) {
            *slot = counted_alloc(&allocations, 8 + random_below(249));
        } else {
            counted_free(&frees, *slot);
            *slot = NULL;
        }
    }
    print_row("Allocation, mean", allocations.total / allocations.calls);
    print_row("Allocation, most", allocations.most);
    print_row("Free, mean", frees.total / frees.calls);
    print_row("Free, most", frees.most);
}

static void count_passing_holes(void)
{
    static void *holes[HOLES];
    tally allocation = {0};
    bench_start(memory, sizeof memory, 0);
    for (int i = 0; i < HOLES; i++) {
        holes[i] = served(bench_alloc(8));
        served(bench_alloc(8));
    }
    for (int i = 0; i < HOLES; i++)
        bench_free(holes[i]);
    counted_alloc(&allocation, 256);
    print_row("Allocation past 1,000 holes", allocation.total);
}

/* The block merges with the rest of the heap, which changes every level of a tree. */
static void count_large_free(const char *title, size_t wipe_limit)
{
    tally large = {0};
    bench_start(memory, sizeof memory, wipe_limit);
    counted_free(&large, served(bench_alloc(4096)));
    print_row(title, large.total);
}

static void find_largest_block(void)
{
    size_t size = 0;
    for (size_t step = HEAP_SIZE / 2; step > 0; step /= 2) {
        bench_start(memory, sizeof memory, 0);
        size += bench_alloc(size + step) != NULL ? step : 0;
    }
    print_row("Largest block, bytes", size);
}

int main(void)
{
    timer[RELOAD] = TIMER_MASK;
    timer[CONTROL] = ENABLE_ON_CORE_CLOCK;
    puts("| Cortex-M3, 64 KiB | Instructions |\n|---|--:|");
    count_random_calls();
    count_passing_holes();
    count_large_free("Free of 4 KiB", 0);
    count_large_free("Free of 4 KiB, wiping 64 bytes", WIPE_LIMIT);
    find_largest_block();
    return 0;
}
