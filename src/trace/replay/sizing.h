/* How much memory a log needs under each fit policy. */
#ifndef COALMINE_TRACE_REPLAY_SIZING_H
#define COALMINE_TRACE_REPLAY_SIZING_H

#include "trace/replay/script.h"

/* Of a heap that grows at its end only when no hole will do. */
typedef struct cm_footprint {
    cm_fit fit;
    uint64_t heap_bytes;      /* How far it grew: blocks with their seals, and holes. */
    uint64_t peak_used_bytes; /* The most that was in blocks at one time. */
    /* A fixed buffer may need more or less: there are aligned blocks or a quarantine, or the last
     * step was for a block that grew in place and could have moved instead. */
    bool depends_on_buffer;
} cm_footprint;

cm_footprint cm_measure_footprint(cm_script *script, cm_fit fit);

/* The percentage of the heap that was holes even when the most was in use. */
double cm_footprint_fragmentation(cm_footprint footprint);

/* A size with which cm_heap_init serves every request, while one granule less
 * does not; for a buffer that is aligned as strictly as any request. 0 if that
 * would be more than one region can hold. */
uint64_t cm_smallest_buffer(cm_script *script, cm_footprint footprint);

#endif
