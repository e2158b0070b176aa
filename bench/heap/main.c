/* Measures the heap in a fixed buffer. `scripts/bench --heap` builds and runs this. */
#include "bench.h"
#include "holes.h"
#include "traces.h"

#include <stdio.h>

int main(int argc, char **argv)
{
    printf("CPU time; the median of %d interleaved rounds.\n\n", ROUNDS);
    measure_holes();
    if (argc > 1)
        measure_traces(argv + 1, argc - 1);
    return 0;
}
