#include "holes.h"

#include "bench.h"
#include "heap/seal.h"

#include <stdio.h>
#include <stdlib.h>

enum { FEW = 1000, MANY = 1000000, HOLE_SIZES = 120, BATCH = 256, BATCHES = 400, LIMIT = 3 };

typedef struct scenario {
    const char *title;
    size_t least_size;
    size_t sizes;
} scenario;

/* Holes of random sizes, with a live block after each. */
static cm_heap *heap_with(size_t holes, void **memory)
{
    size_t size = holes * (HOLE_SIZES + 4 * CM_GRANULE) + (1 << 20);
    *memory = buffer_of(size);
    cm_heap *heap = cm_heap_init(*memory, size, NULL);
    void **doomed = buffer_of(holes * sizeof *doomed);
    for (size_t i = 0; i < holes; i++) {
        doomed[i] = cm_alloc(heap, cm_mix(i) % HOLE_SIZES);
        if (cm_alloc(heap, 1) == NULL)
            give_up("making holes", "the heap is full");
    }
    for (size_t i = 0; i < holes; i++)
        cm_free(heap, doomed[i]);
    free(doomed);
    return heap;
}

/* Only the allocations are timed. */
static double time_an_allocation(cm_heap *heap, const scenario *requests)
{
    void *blocks[BATCH];
    double spent = 0;
    for (size_t batch = 0; batch < BATCHES; batch++) {
        double start = nanoseconds();
        for (size_t i = 0; i < BATCH; i++)
            blocks[i] =
                cm_alloc(heap, requests->least_size + cm_mix(batch * BATCH + i) % requests->sizes);
        spent += nanoseconds() - start;
        for (size_t i = 0; i < BATCH; i++)
            cm_free(heap, blocks[i]);
    }
    return spent / (BATCH * BATCHES);
}

void measure_holes(void)
{
    static const scenario scenarios[] = {
        {"No hole fits", HOLE_SIZES + CM_GRANULE, HOLE_SIZES},
        {"Some holes fit", 0, HOLE_SIZES},
    };
    void *memory[2];
    cm_heap *few = heap_with(FEW, &memory[0]);
    cm_heap *many = heap_with(MANY, &memory[1]);
    printf("| One allocation | 1,000 holes | 1,000,000 holes | Ratio | ≤ %d× |\n"
           "|---|--:|--:|--:|---|\n",
           LIMIT);
    for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; i++) {
        double with_few[ROUNDS];
        double with_many[ROUNDS];
        for (int round = 0; round < ROUNDS; round++) {
            with_few[round] = time_an_allocation(few, &scenarios[i]);
            with_many[round] = time_an_allocation(many, &scenarios[i]);
        }
        double ratio = median(with_many) / median(with_few);
        printf("| %s | %.0f ns | %.0f ns | %.2f | %s |\n", scenarios[i].title, median(with_few),
               median(with_many), ratio, ratio <= LIMIT ? "met" : "MISSED");
    }
    if (cm_stats(few).failed_requests + cm_stats(many).failed_requests != 0)
        give_up("timing", "a request failed");
    free(memory[0]);
    free(memory[1]);
}
