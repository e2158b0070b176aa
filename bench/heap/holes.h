/* How the cost of first fit grows with the number of holes. */
#ifndef COALMINE_BENCH_HEAP_HOLES_H
#define COALMINE_BENCH_HEAP_HOLES_H

void measure_holes(void);

#endif
