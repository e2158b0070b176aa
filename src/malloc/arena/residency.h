/* Which of an arena's memory is resident, and when it goes back to the system.
 *
 * Regions are tracked in chunks. A chunk that lies wholly in a run is idle. When
 * idle chunks exceed an allowance, the last ones in first-fit order, which are
 * the least likely to be needed, are given back. Memory that was given back and
 * then needed again raises the allowance, so a program that fills and empties
 * its heap in cycles does not fault it in every time.
 *
 * All of it needs the arena's lock. */
#ifndef COALMINE_MALLOC_ARENA_RESIDENCY_H
#define COALMINE_MALLOC_ARENA_RESIDENCY_H

#include "malloc/arena/region.h"

typedef struct cm_residency {
    size_t resident_bytes; /* In chunks that have or had a block since they were last absent. */
    size_t idle_bytes;
    size_t earned_allowance;
    size_t returned_bytes;
    size_t recent_bulky_bytes; /* Made resident for bulky blocks since the last new tract. */
    size_t unreported_growth;  /* For the arena to collect. */
} cm_residency;

/* Smaller chunks are pinned by fewer blocks; larger ones need fewer system calls. */
static inline size_t cm_chunk_size(void)
{
    const size_t preferred = 16 << 10;
    return CM_SETTINGS->page_size > preferred ? CM_SETTINGS->page_size : preferred;
}

/* Call before the granules are touched. Returns how many of their first bytes may be non-zero. */
size_t cm_residency_note_taken(cm_residency *residency, cm_place taken);

/* `run` is what `given` merged into. */
void cm_residency_note_given(cm_residency *residency, cm_place given, cm_span run);

/* The idle bytes that an arena with this much in blocks may keep. */
size_t cm_residency_allowance(const cm_residency *residency, size_t used_bytes);

/* Gives idle chunks back until at most `keep` bytes of them are left. */
void cm_residency_trim(cm_residency *residency, cm_os_region *newest, size_t keep);

#endif
