/* One size at a time: what a malloc and its free cost on each side of a threshold. */
#include "patterns.h"

#include <stdio.h>

enum { LIVE_BLOCKS = 16 };

/* Reports the least time of a pair over many short stretches, which other work hardly disturbs. */
static uint64_t time_pairs(size_t size, size_t alignment, size_t pairs_a_stretch)
{
    enum { STRETCHES = 100 };
    unsigned char *blocks[LIVE_BLOCKS] = {0};
    uint64_t checksum = 0;
    double least = 1e9;
    for (int stretch = 0; stretch < STRETCHES; stretch++) {
        double start = cpu_seconds();
        for (size_t pair = 0; pair < pairs_a_stretch; pair++) {
            unsigned char **block = &blocks[pair % LIVE_BLOCKS];
            checksum += *block != NULL ? **block : 0;
            free(*block);
            *block = must(alignment != 0 ? aligned_alloc(alignment, size) : malloc(size));
            **block = (unsigned char)pair;
        }
        double seconds = cpu_seconds() - start;
        least = seconds < least ? seconds : least;
    }
    for (size_t i = 0; i < LIVE_BLOCKS; i++)
        free(blocks[i]);
    printf("metric pair_%zu%s %g\n", size, alignment != 0 ? "_aligned" : "",
           least * 1e9 / (double)pairs_a_stretch);
    return checksum;
}

uint64_t time_pairs_of_calls(void)
{
    uint64_t checksum = time_pairs(24, 0, 50000);
    checksum += time_pairs(64, 0, 50000);
    checksum += time_pairs(64, 64, 20000);
    checksum += time_pairs(1000, 0, 10000);
    checksum += time_pairs(1100, 0, 10000);
    checksum += time_pairs(4000, 0, 5000);
    checksum += time_pairs(4200, 0, 5000);
    checksum += time_pairs(1000 * KIB, 0, 100);
    return checksum + time_pairs(1100 * KIB, 0, 100);
}
