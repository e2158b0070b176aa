#include "heap/index.h"

#include "heap/index_bits.h"
#include "heap/memory.h"

#if CM_NARROW_INDEX
#include "heap/index_narrow.h"
#else
#include "heap/index_wide.h"
#endif

size_t cm_index_storage_size(cm_granules length)
{
    return storage_size(length);
}

/* ---- Runs ---- */

CM_INLINE cm_granules longest_beginning_in(const cm_index *index, size_t segment)
{
    const cm_segment *bits = &index->segments[segment];
    cm_bits free_bits = ~bits->used;
    cm_granules longest = 0;

    if (previous_ends_free(index, segment))
        free_bits &= free_bits + 1;
    if (free_bits >> LAST_BIT != 0) {
        cm_granules begin =
            leaving_run_begin(bits->used, (cm_granules)segment * CM_SEGMENT_GRANULES);
        longest = leaving_run_end(bits, begin) - begin;
        free_bits &= ~bits_from(begin);
    }
    while (free_bits != 0) {
        /* Adding a run's lowest bit clears the run and sets the bit after it. */
        cm_bits carried = free_bits + (free_bits & (0 - free_bits));
        cm_granules length = lowest_bit(carried) - lowest_bit(free_bits);
        longest = length > longest ? length : longest;
        free_bits &= carried;
    }
    return longest;
}

/* The run [begin, end), which may be empty, has shrunk or gone. */
static void forget_run(cm_index *index, cm_granules begin, cm_granules end)
{
    size_t segment = begin / CM_SEGMENT_GRANULES;
    if (begin != end && longest_recorded(index, segment) == end - begin)
        lower_longest(index, segment, longest_beginning_in(index, segment));
}

static void record_run(cm_index *index, cm_granules begin, cm_granules end)
{
    if (begin == end)
        return;
    tag_run(index, begin, end);
    raise_longest(index, begin / CM_SEGMENT_GRANULES, end - begin);
}

cm_granules cm_index_run_end(const cm_index *index, cm_granules begin)
{
    cm_bits used = bits_from(begin);
    const cm_segment *segment = cm_segment_of(index, begin);
    used &= segment->used;
    return used != 0 ? segment_begin(begin) + lowest_bit(used) : leaving_run_end(segment, begin);
}

/* The begin of the run that ends at `end`, or `end` if there is none. */
CM_INLINE cm_granules begin_of_run_before(const cm_index *index, cm_granules end)
{
    if (end == 0)
        return 0;
    const cm_segment *segment = cm_segment_of(index, end - 1);
    cm_bits used = segment->used & bits_through(end - 1);
    return used != 0 ? leaving_run_begin(used, segment_begin(end - 1))
                     : entering_run_begin(segment, end);
}

cm_span cm_index_next_fit(const cm_index *index, cm_granules from, cm_granules need)
{
    while (from < index->length) {
        cm_bits free_bits = ~cm_segment_of(index, from)->used & bits_from(from);
        if (free_bits == 0 || longest_recorded(index, from / CM_SEGMENT_GRANULES) < need) {
            /* This may land inside a run, but only one that is too short anyway. */
            from = segment_begin(from) + CM_SEGMENT_GRANULES;
            continue;
        }
        cm_span run = cm_index_run_at(index, segment_begin(from) + lowest_bit(free_bits));
        if (cm_span_length(run) >= need)
            return run;
        from = run.end;
    }
    return (cm_span){index->length, index->length};
}

/* The bits at which `count` set bits in a row begin. */
static cm_bits stretches_of(cm_bits bits, cm_granules count)
{
    if (count > CM_SEGMENT_GRANULES)
        return 0;
    for (; count > 1; count -= count / 2)
        bits &= bits >> count / 2;
    return bits;
}

cm_span cm_index_first_fit(const cm_index *index, cm_granules need)
{
    size_t entry = lowest_segment_with(index, need);
    /* A run that only enters this segment is too short, or the descent would
     * have ended where it begins. */
    cm_bits used = index->segments[entry].used;
    cm_bits fitting = stretches_of(~used, need);
    cm_granules begin = (cm_granules)entry * CM_SEGMENT_GRANULES;
    return cm_index_run_at(index, fitting != 0 ? begin + lowest_bit(fitting)
                                               : leaving_run_begin(used, begin));
}

/* ---- Blocks ---- */

cm_granules cm_index_next_start(const cm_index *index, cm_granules from)
{
    for (;; from = segment_begin(from) + CM_SEGMENT_GRANULES) {
        cm_bits starts = cm_starts_in(cm_segment_of(index, from)) & bits_from(from);
        if (starts != 0)
            return segment_begin(from) + lowest_bit(starts);
    }
}

cm_span cm_index_block_around(const cm_index *index, cm_granules granule)
{
    const cm_segment *low = cm_segment_of(index, granule);
    cm_bits starts = low->start & bits_through(granule);
    while (starts == 0)
        starts = (--low)->start;
    cm_granules low_begin = (cm_granules)(low - index->segments) * CM_SEGMENT_GRANULES;
    return (cm_span){low_begin + LAST_BIT - bits_above_highest(starts),
                     cm_index_block_end(index, granule)};
}

/* Flips the `used` bits of [begin, end), which all agree, and clears its starts. */
static inline void flip_span(cm_index *index, cm_granules begin, cm_granules end)
{
    cm_segment *segment = cm_segment_of(index, begin);
    const cm_segment *last = cm_segment_of(index, end - 1);
    for (cm_bits bits = bits_from(begin); segment <= last; segment++, bits = ALL_BITS) {
        if (segment == last)
            bits &= bits_through(end - 1);
        CM_STORE_SHARED(&segment->start, segment->start & segment->used & ~bits);
        segment->used ^= bits;
    }
}

void cm_index_take(cm_index *index, cm_span run, cm_span part)
{
    flip_span(index, part.begin, part.end);
    record_run(index, run.begin, part.begin);
    record_run(index, part.end, run.end);
    forget_run(index, run.begin, run.end);
}

/* Inline, so that cm_index_give has one caller in the one-file build and folds into it. */
CM_INLINE cm_span give_span(cm_index *index, cm_span span)
{
    cm_span merged = {begin_of_run_before(index, span.begin), cm_index_run_end(index, span.end)};
    flip_span(index, span.begin, span.end);
    record_run(index, merged.begin, merged.end);
    forget_run(index, span.end, merged.end);
    return merged;
}

cm_span cm_index_give(cm_index *index, cm_span span)
{
    return give_span(index, span);
}

/* ---- Setting up and checking ---- */

CM_INLINE void place_sentinel(cm_index *index)
{
    cm_segment *last = cm_segment_of(index, index->length);
    last->used |= 0 - cm_bit_of(index->length);
    cm_index_mark_start(index, index->length);
}

void cm_index_init(cm_index *index, void *storage, cm_granules length)
{
    lay_out_index(index, storage, length);
    place_sentinel(index);
    record_run(index, 0, length);
}

void cm_index_extend(cm_index *index, void *storage, cm_granules length)
{
    cm_span added = {index->length, length};
    size_t old_segments = cm_segments_for(index->length);
    size_t kept = old_segments * sizeof(cm_segment);
    CM_MOVE(storage, index->segments, kept);
    CM_FILL((char *)storage + kept, 0, cm_index_storage_size(length) - kept);
    lay_out_index(index, storage, length);

    /* The old sentinel becomes a block that covers all that was added. */
    for (size_t segment = old_segments; segment < cm_segments_for(length); segment++)
        index->segments[segment].used = ALL_BITS;
    place_sentinel(index);
    for (size_t segment = 0; segment < old_segments; segment++)
        raise_longest(index, segment, longest_beginning_in(index, segment));
    give_span(index, added);
}

static bool starts_hold(const cm_index *index, size_t segment)
{
    const cm_segment *bits = &index->segments[segment];
    cm_bits after_used = bits->used << 1 | (segment > 0 && !previous_ends_free(index, segment));
    cm_bits must_start = bits->used & ~after_used;
    if (segment == index->length / CM_SEGMENT_GRANULES) {
        cm_bits beyond = bits_from(index->length);
        if ((~bits->used & beyond) != 0 || (bits->start & beyond) != (beyond & ~(beyond << 1)))
            return false;
    }
    return (cm_starts_in(bits) & ~bits->used) == 0 && (must_start & ~bits->start) == 0;
}

/* A run that begins at bit 0 and ends here must be tagged so. A run that leaves
 * the segment must end where its tag says, and the tag at that end must point back. */
static bool tags_hold(const cm_index *index, size_t segment)
{
    const cm_segment *bits = &index->segments[segment];
    cm_granules first = (cm_granules)segment * CM_SEGMENT_GRANULES;
    if ((bits->used & 1) == 0 && bits->used != 0 && !previous_ends_free(index, segment) &&
        entering_run_begin(bits, first + 1) != first)
        return false;
    if (bits->used >> LAST_BIT != 0 || (bits->used == 0 && previous_ends_free(index, segment)))
        return true;
    cm_granules begin = leaving_run_begin(bits->used, first);
    cm_granules end = leaving_run_end(bits, begin);
    return end > (begin | LAST_BIT) && end <= index->length && cm_index_is_used(index, end) &&
           begin_of_run_before(index, end) == begin;
}

bool cm_index_segment_holds(const cm_index *index, size_t segment)
{
    return starts_hold(index, segment) && tags_hold(index, segment) &&
           longest_recorded(index, segment) == longest_beginning_in(index, segment) &&
           tree_holds_above(index, segment);
}
