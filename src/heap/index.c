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

/* Adding a run's lowest bit clears the run and sets the bit after it, if there is one. */
CM_INLINE cm_bits past_lowest_run(cm_bits free_bits)
{
    return free_bits + (free_bits & (0 - free_bits));
}

CM_INLINE cm_granules longest_beginning_in(const cm_index *index, size_t segment)
{
    const cm_segment *bits = &index->segments[segment];
    cm_bits free_bits = ~bits->used;
    cm_granules longest = 0;
    if (free_bits % 2 != 0 && previous_ends_free(index, segment))
        free_bits &= free_bits + 1;
    while (free_bits != 0) {
        cm_granules begin = (cm_granules)segment * CM_SEGMENT_GRANULES + lowest_bit(free_bits);
        cm_bits carried = past_lowest_run(free_bits);
        cm_granules length = carried != 0 ? lowest_bit(carried) - lowest_bit(free_bits)
                                          : leaving_run_end(bits, begin) - begin;
        longest = length > longest ? length : longest;
        free_bits &= carried;
    }
    return longest;
}

/* The run of `length` that began at `begin` has shrunk or gone. */
CM_INLINE_FOR_SPEED void forget_run(cm_index *index, cm_granules begin, cm_granules length)
{
    size_t segment = begin / CM_SEGMENT_GRANULES;
    if (longest_recorded(index, segment) == length)
        lower_longest(index, segment, length, longest_beginning_in(index, segment));
}

CM_INLINE_FOR_SPEED void record_run(cm_index *index, cm_granules begin, cm_granules end)
{
    tag_run(index, begin, end);
    raise_longest(index, begin / CM_SEGMENT_GRANULES, end - begin);
}

cm_granules cm_index_run_end(const cm_index *index, cm_granules begin)
{
    const cm_segment *segment = cm_segment_of(index, begin);
    cm_bits used = segment->used >> begin % CM_SEGMENT_GRANULES;
    return used != 0 ? begin + lowest_bit(used) : leaving_run_end(segment, begin);
}

/* The begin of the run that ends at `end`, or `end` if there is none. */
CM_INLINE cm_granules begin_of_run_before(const cm_index *index, cm_granules end)
{
    if (end == 0)
        return 0;
    const cm_segment *segment = cm_segment_of(index, end - 1);
    cm_bits used = segment->used << (0 - end) % CM_SEGMENT_GRANULES;
    return used != 0 ? end - bits_above_highest(used) : entering_run_begin(segment, end);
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

CM_FOLDED cm_span cm_index_first_fit(const cm_index *index, cm_granules need)
{
    size_t segment = lowest_segment_with(index, need);
    const cm_segment *bits = &index->segments[segment];
    cm_granules first = (cm_granules)segment * CM_SEGMENT_GRANULES;
    /* A run that only enters this segment is too short, or the descent would
     * have ended where it begins. So one that leaves it is the last chance. */
    for (cm_bits free_bits = ~bits->used;;) {
        cm_granules begin = first + lowest_bit(free_bits);
        cm_bits carried = past_lowest_run(free_bits);
        if (carried == 0)
            return (cm_span){begin, leaving_run_end(bits, begin)};
        cm_granules end = first + lowest_bit(carried);
        if (end - begin >= need)
            return (cm_span){begin, end};
        free_bits &= carried;
    }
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

CM_INLINE void fill_bits(cm_segment *segment, cm_bits bits, cm_bits fill)
{
    cm_bits used = segment->used;
    /* Only used granules have starts, so this drops a tag as well. */
    CM_STORE_SHARED(&segment->start, segment->start & (fill != 0 ? used : ~bits));
    segment->used = used ^ bits;
}

/* Gives the `used` bits of `span`, which all differ from those of `fill`, that value, and
 * leaves it no starts. The sentinel gives its end a segment. */
CM_INLINE void fill_span(cm_index *index, cm_span span, cm_bits fill)
{
    cm_segment *segment = cm_segment_of(index, span.begin);
    cm_segment *last = cm_segment_of(index, span.end);
    cm_bits bits = bits_from(span.begin);
    if (segment != last) {
        fill_bits(segment, bits, fill);
        bits = ALL_BITS;
        if (++segment != last) {
            do {
                if (fill != 0 || !CM_NARROW_INDEX) /* Else they are idle from now on. */
                    CM_STORE_SHARED(&segment->start, 0);
                segment++->used = fill;
            } while (segment != last);
        }
    }
    fill_bits(last, bits ^ bits_from(span.end), fill);
}

CM_FOLDED void cm_index_take(cm_index *index, cm_span run, cm_span part)
{
    fill_span(index, part, ALL_BITS);
    if (CM_UNLIKELY(part.begin != run.begin))
        record_run(index, run.begin, part.begin);
    if (part.end != run.end)
        record_run(index, part.end, run.end);
    forget_run(index, run.begin, cm_span_length(run));
}

/* Inline, so that cm_index_give has one caller in the one-file build and folds into it. */
CM_INLINE cm_span give_span(cm_index *index, cm_span span)
{
    cm_span merged = {begin_of_run_before(index, span.begin), cm_index_run_end(index, span.end)};
    fill_span(index, span, 0);
    record_run(index, merged.begin, merged.end);
    if (merged.end != span.end)
        forget_run(index, span.end, merged.end - span.end);
    return merged;
}

cm_span cm_index_give(cm_index *index, cm_span span)
{
    return give_span(index, span);
}

/* ---- Setting up and checking ---- */

CM_INLINE void place_sentinel(cm_index *index, cm_granules length)
{
    cm_segment *last = cm_segment_of(index, length);
    last->used |= 0 - cm_bit_of(length);
    CM_STORE_SHARED(&last->start, last->start | cm_bit_of(length));
}

void cm_index_init(cm_index *index, void *storage, cm_granules length)
{
    lay_out_index(index, storage, length);
    place_sentinel(index, length);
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
    place_sentinel(index, length);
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
