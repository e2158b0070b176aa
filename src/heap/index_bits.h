/* Arithmetic on the bits of a segment, for index.c and its two forms. */
#ifndef COALMINE_HEAP_INDEX_BITS_H
#define COALMINE_HEAP_INDEX_BITS_H

#include "heap/index.h"

enum { LAST_BIT = CM_SEGMENT_GRANULES - 1 };
#define ALL_BITS (~(cm_bits)0)

CM_INLINE unsigned lowest_bit(cm_bits bits)
{
    return (unsigned)CM_TRAILING_ZEROS(bits);
}

CM_INLINE unsigned bits_above_highest(cm_bits bits)
{
    return (unsigned)CM_LEADING_ZEROS(bits);
}

CM_INLINE cm_bits bits_from(cm_granules granule)
{
    return ALL_BITS << granule % CM_SEGMENT_GRANULES;
}

CM_INLINE cm_bits bits_through(cm_granules granule)
{
    return ~(~(cm_bits)1 << granule % CM_SEGMENT_GRANULES);
}

CM_INLINE cm_granules segment_begin(cm_granules granule)
{
    return granule & ~(cm_granules)LAST_BIT;
}

/* Where the free granules at the top of a segment begin. */
CM_INLINE cm_granules leaving_run_begin(cm_bits used, cm_granules begin)
{
    return used == 0 ? begin : begin + CM_SEGMENT_GRANULES - bits_above_highest(used);
}

/* Whether a run that began in an earlier segment has bit 0, if that is free. */
CM_INLINE bool previous_ends_free(const cm_index *index, size_t segment)
{
    return segment > 0 && index->segments[segment - 1].used >> LAST_BIT == 0;
}

#endif
