/* What the drop-in holds, in numbers. The caller holds no lock. */
#ifndef COALMINE_MALLOC_INSPECT_TOTALS_H
#define COALMINE_MALLOC_INSPECT_TOTALS_H

#include <coalmine/malloc.h>

typedef struct cm_totals {
    cm_malloc_totals published;
    /* Of the live blocks that are not large. Under the default profile it includes their seals, as
     * glibc includes its headers. */
    size_t program_bytes;
    size_t large_blocks;
    size_t large_bytes;
} cm_totals;

/* All zeros in a call that is re-entered. */
cm_totals cm_count_totals(void);

#endif
