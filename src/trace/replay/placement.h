/* Where a heap would put each block, by the rules in coalmine.h, without the heap.
 *
 * A real heap needs the memory that it manages, and wipes and copies it. This
 * needs a few words for each live block, whatever its size. Tests hold the two
 * to the same addresses. */
#ifndef COALMINE_TRACE_REPLAY_PLACEMENT_H
#define COALMINE_TRACE_REPLAY_PLACEMENT_H

#include "trace/event.h"
#include "trace/replay/runs.h"

#include <coalmine/coalmine.h>

/* A consistent change to a heap, as a ledger announces them. */
typedef struct cm_request {
    uint64_t size;
    uint32_t slot;
    uint32_t process : 24;
    uint32_t alignment_log2 : 6;
    uint32_t kind : 2; /* CM_CHANGE_BORN, CM_CHANGE_RESIZED or CM_CHANGE_FREED. */
} cm_request;

/* Lengths and places are in granules. */
typedef struct cm_placement {
    /* Set these, and leave the rest zero. */
    cm_fit fit;
    cm_trace_geometry geometry; /* Zero means this machine's. */
    /* 0 means a heap that grows at its end, only when no hole will do. */
    uint64_t fixed_length;
    uint64_t origin; /* The address of the first granule's block, for alignment. */

    uint64_t top;    /* The end of the last block. */
    uint64_t needed; /* The least length with room for every choice so far. */
    uint64_t used;
    uint64_t peak_used;
    bool needed_for_resize; /* `needed` last rose for a block that grew in place. */
    bool has_aligned_blocks;
    CM_ARRAY(cm_run) blocks; /* By slot. */

    CM_ARRAY(cm_run) quarantine; /* Of a fixed heap: a ring, once it is full. */
    size_t oldest_quarantined;

    cm_runs holes;           /* The runs below `top`. */
    cm_runs holes_by_length; /* The same, for best fit only. */
} cm_placement;

/* False if a fixed heap has no room. */
bool cm_placement_serve(cm_placement *placement, cm_request request);

void cm_placement_release(cm_placement *placement);

#endif
