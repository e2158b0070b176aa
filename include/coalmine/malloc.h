/* Questions that a program can put to libcoalmine-malloc, the drop-in malloc.
 * A program that only might be running on it looks them up with dlsym. */
#ifndef COALMINE_MALLOC_H
#define COALMINE_MALLOC_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct cm_malloc_totals {
    size_t arenas;
    size_t region_bytes;      /* Mapped for the arenas' regions. */
    size_t region_used_bytes; /* Of that, in blocks: live, cached or quarantined. */
    size_t blocks_placed;     /* Ever taken from regions; a cached block counts once. */
    size_t mapped_blocks;     /* Live blocks that have a mapping of their own... */
    size_t mapped_bytes;      /* ...and their accessible bytes. */
    size_t returned_bytes;    /* Of regions, ever given back to the system. */
    size_t faults;            /* Reported so far. */
} cm_malloc_totals;

cm_malloc_totals cm_malloc_stats(void);

/* The region or mapping that a live block lies in. False for other pointers. */
bool cm_malloc_mapping_of(const void *block, void **start, size_t *size);

/* Checks every block and index, reports what is damaged, and returns true if
 * nothing is. Under the default profile, no other thread may be allocating. */
bool cm_malloc_check(void);

/* These two print where reports go, and the program runs on. Blocks are listed by the stack that
 * allocated them: all have one under debug and guard, and only sampled ones under default. */

/* Lists the live blocks. False if that could not be done. */
bool cm_malloc_report_live(void);

/* Lists the blocks that nothing points at now, and returns how many there are, or -1 if the search
 * could not be made. Other threads are stopped meanwhile. */
long cm_malloc_report_leaks(void);

#ifdef __cplusplus
}
#endif

#endif
