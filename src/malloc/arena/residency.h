/* Which of an arena's memory is resident, and when it goes back to the system.
 *
 * Regions are tracked in chunks. A chunk that lies wholly in a run is idle. The last ones in
 * first-fit order, which are the least likely to be needed, are given back first; idle.h says when.
 *
 * All of it needs the arena's lock. */
#ifndef COALMINE_MALLOC_ARENA_RESIDENCY_H
#define COALMINE_MALLOC_ARENA_RESIDENCY_H

#include "malloc/arena/region.h"

typedef struct cm_residency {
    size_t resident_bytes; /* In chunks that have or had a block since they were last absent. */
    size_t idle_bytes;
    size_t returned_bytes;
    size_t recent_bulky_bytes; /* First used by bulky blocks; it decays with each new tract. */
    /* For the arena to collect: made resident for the first time, and again after being returned.
     */
    size_t fresh_bytes;
    size_t regretted_bytes;
} cm_residency;

/* Call before the granules are touched, which are for blocks of `length`. Returns how many of their
 * first bytes may be non-zero. */
size_t cm_residency_note_taken(cm_residency *residency, cm_place taken, cm_granules length);

/* `run` is what `given` merged into. */
void cm_residency_note_given(cm_residency *residency, cm_place given, cm_span run);

/* Gives idle chunks back until at most `keep` bytes of them are left. */
void cm_residency_trim(cm_residency *residency, cm_os_region *newest, size_t keep);

/* For a region that is about to go, and has no idle chunk. */
void cm_residency_forget(cm_residency *residency, const cm_os_region *region);

/* Gives back the free pages of chunks that a block keeps busy. It makes a system call for each
 * run, so it is for when the program asks. */
void cm_residency_trim_busy_chunks(const cm_os_region *newest);

/* Gives the pages of a block the advice of their tracts. Needs the arena's lock. */
void cm_residency_restore_advice(const cm_os_region *region, char *pages, size_t size);

/* The end of the stretch from `from` in which the tracts have the same advice, up to `end`. */
char *cm_residency_same_advice_until(const cm_os_region *region, const char *from, char *end);

#endif
