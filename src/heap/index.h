/* The free list of one region, kept beside the blocks instead of inside them.
 *
 * Each granule has two bits: `used`, and `start` of a block. A run is a stretch
 * of clear `used` bits, so clearing bits is all it takes to coalesce. Granules
 * are grouped into segments, a machine word of bits each. A tree of maxima holds,
 * for each segment, the longest run that begins in it, so the lowest run that
 * fits is one descent, however many runs there are. Boundary tags make a run of
 * any length O(1) to measure from either end.
 *
 * The tree and the tags have two forms, which give the same answers: index_wide.h
 * for processors with vectors, and index_narrow.h for 32-bit ones.
 *
 * The granule after the last one is a sentinel, used and a start, so that no
 * scan needs a bounds check. */
#ifndef COALMINE_HEAP_INDEX_H
#define COALMINE_HEAP_INDEX_H

#include "heap/geometry.h"

/* -DCM_NARROW_INDEX=1 lets a 64-bit machine test a microcontroller's index. */
#ifndef CM_NARROW_INDEX
#define CM_NARROW_INDEX (UINTPTR_MAX <= UINT32_MAX)
#endif

#if CM_NARROW_INDEX
typedef uint32_t cm_bits; /* A bit for each granule of a segment. */
#define CM_TRAILING_ZEROS __builtin_ctz
#define CM_LEADING_ZEROS __builtin_clz

typedef struct cm_segment {
    cm_bits used;
    cm_bits start; /* A tag, or junk, while `used` is 0. */
} cm_segment;

typedef struct cm_index {
    cm_segment *segments;
    cm_granules *tree; /* Node n has the children 2n and 2n + 1. The root is 1. */
    size_t leaves;
    size_t first_leaf; /* The node of segment 0. */
    cm_granules length;
} cm_index;

static inline cm_granules cm_index_longest(const cm_index *index)
{
    return index->tree[1];
}
#else
typedef uint64_t cm_bits;
#define CM_TRAILING_ZEROS __builtin_ctzll
#define CM_LEADING_ZEROS __builtin_clzll

enum { CM_MAX_TREE_HEIGHT = 6 };

typedef struct cm_segment {
    cm_bits used;
    cm_bits start;
    /* Each tag means something only while such a run exists. */
    cm_granules entering_run_begin; /* Of a run that has bit 0 and ends here. */
    cm_granules leaving_run_end;    /* Of a run that begins here and has the top bit. */
} cm_segment;

typedef struct cm_index {
    cm_segment *segments;
    /* levels[0] has an entry a segment; levels[height] is the overall maximum.
     * Lower levels are padded with zeros to whole nodes. */
    cm_granules *levels[CM_MAX_TREE_HEIGHT + 1];
    unsigned height;
    cm_granules length;
} cm_index;

static inline cm_granules cm_index_longest(const cm_index *index)
{
    return *index->levels[index->height];
}
#endif

enum { CM_SEGMENT_GRANULES = 8 * sizeof(cm_bits) };

/* `start` words are read without the lock by the malloc layer. That layer
 * never has the narrow index, whose processor may lack atomics. */
#if !CM_NARROW_INDEX
#define CM_LOAD_SHARED(word) __atomic_load_n(word, __ATOMIC_RELAXED)
#define CM_STORE_SHARED(word, value) __atomic_store_n(word, value, __ATOMIC_RELAXED)
#else
#define CM_LOAD_SHARED(word) (*(word))
#define CM_STORE_SHARED(word, value) (*(word) = (value))
#endif

static inline size_t cm_segments_for(cm_granules length)
{
    return length / CM_SEGMENT_GRANULES + 1;
}

static inline cm_segment *cm_segment_of(const cm_index *index, cm_granules granule)
{
    return &index->segments[granule / CM_SEGMENT_GRANULES];
}

/* The bit of `granule` in its segment's words. */
static inline cm_bits cm_bit_of(cm_granules granule)
{
    return (cm_bits)1 << granule % CM_SEGMENT_GRANULES;
}

static inline bool cm_index_is_used(const cm_index *index, cm_granules granule)
{
    return cm_segment_of(index, granule)->used >> (granule % CM_SEGMENT_GRANULES) & 1;
}

CM_INLINE void cm_index_mark_start(cm_index *index, cm_granules granule)
{
    cm_segment *segment = cm_segment_of(index, granule);
    CM_STORE_SHARED(&segment->start, segment->start | cm_bit_of(granule));
}

CM_INLINE cm_bits cm_starts_in(const cm_segment *segment)
{
    return CM_NARROW_INDEX && segment->used == 0 ? 0 : segment->start;
}

CM_INLINE bool cm_index_is_start(const cm_index *index, cm_granules granule)
{
    const cm_segment *segment = cm_segment_of(index, granule);
    return (segment->start & segment->used) >> (granule % CM_SEGMENT_GRANULES) & 1;
}

/* Where the block ends that `granule`, a used one, is part of. */
CM_INLINE cm_granules cm_index_block_end(const cm_index *index, cm_granules granule)
{
    const cm_segment *segment = cm_segment_of(index, granule);
    cm_bits ends = (segment->start | ~segment->used) >> granule % CM_SEGMENT_GRANULES >> 1;
    if (ends != 0)
        return granule + 1 + (cm_granules)CM_TRAILING_ZEROS(ends);
    segment++;
    /* In the narrow index, the segment after the one where a run begins has a tag or a start.
     * So where three in a row have neither, the block covers the first two. */
    if (CM_NARROW_INDEX && segment->start == 0) {
        while (segment[1].start == 0 && segment[2].start == 0)
            segment += 2;
    }
    while ((ends = segment->start | ~segment->used) == 0)
        segment++;
    return (cm_granules)(segment - index->segments) * CM_SEGMENT_GRANULES +
           (cm_granules)CM_TRAILING_ZEROS(ends);
}

/* The bytes that the index of `length` granules takes. */
CM_INTERNAL size_t cm_index_storage_size(cm_granules length);

/* Makes `length` granules one run. `storage` must be zeroed and 8-byte aligned;
 * only its ends are touched, so fresh pages stay untouched until needed. */
CM_INTERNAL void cm_index_init(cm_index *index, void *storage, cm_granules length);

/* Moves the index to `storage`, which may overlap the old one, and adds free
 * granules at the end up to `length`. */
CM_INTERNAL void cm_index_extend(cm_index *index, void *storage, cm_granules length);

/* The lowest run of at least `need` granules. There must be one. */
CM_INTERNAL cm_span cm_index_first_fit(const cm_index *index, cm_granules need);

/* Where the run that begins at `begin` ends; `begin` if that granule is used. */
CM_INTERNAL cm_granules cm_index_run_end(const cm_index *index, cm_granules begin);

CM_INLINE cm_span cm_index_run_at(const cm_index *index, cm_granules begin)
{
    return (cm_span){begin, cm_index_run_end(index, begin)};
}

/* The first run of at least `need` granules at or after `from`, which is not
 * inside a run; empty if there is none. Steps through the segments. */
CM_INTERNAL cm_span cm_index_next_fit(const cm_index *index, cm_granules from, cm_granules need);

/* Where the first block at or after `from` starts; the index's length if none does. */
CM_INTERNAL cm_granules cm_index_next_start(const cm_index *index, cm_granules from);

/* The block that `granule`, a used one, is part of. */
CM_INTERNAL cm_span cm_index_block_around(const cm_index *index, cm_granules granule);

/* Marks `part` of `run` used. It continues the block before it unless the
 * caller marks a start. */
CM_INTERNAL void cm_index_take(cm_index *index, cm_span run, cm_span part);

/* Frees used granules, of any number of blocks. Returns the run they join. */
CM_INTERNAL cm_span cm_index_give(cm_index *index, cm_span span);

/* Whether one segment's bits, tags and path up the tree agree. */
CM_INTERNAL bool cm_index_segment_holds(const cm_index *index, size_t segment);

#endif
