/* The tree and the tags for 64-bit processors. A node is 16 entries, which a few vector
 * instructions compare at once, so a descent visits at most six nodes. */
#ifndef COALMINE_HEAP_INDEX_WIDE_H
#define COALMINE_HEAP_INDEX_WIDE_H

#include "heap/index_bits.h"
#include "heap/scan.h"

/* ---- The tree of maxima ---- */

static inline size_t nodes_for(size_t entries)
{
    return (entries + CM_NODE_ENTRIES - 1) / CM_NODE_ENTRIES;
}

CM_INLINE size_t storage_size(cm_granules length)
{
    size_t entries = cm_segments_for(length);
    size_t size = entries * sizeof(cm_segment) + sizeof(cm_granules);
    do {
        entries = nodes_for(entries);
        size += entries * CM_NODE_ENTRIES * sizeof(cm_granules);
    } while (entries > 1);
    return size;
}

CM_INLINE void lay_out_index(cm_index *index, void *storage, cm_granules length)
{
    size_t entries = cm_segments_for(length);
    index->segments = storage;
    index->length = length;
    index->height = 0;
    index->levels[0] = (cm_granules *)(index->segments + entries);
    do {
        entries = nodes_for(entries);
        index->levels[index->height + 1] = index->levels[index->height] + entries * CM_NODE_ENTRIES;
        index->height++;
    } while (entries > 1);
}

static inline const cm_granules *node_around(const cm_index *index, unsigned level, size_t entry)
{
    return index->levels[level] + (entry & ~(size_t)(CM_NODE_ENTRIES - 1));
}

/* Records that a run of `length` begins in `segment`. */
CM_INLINE void raise_longest(cm_index *index, size_t segment, cm_granules length)
{
    size_t entry = segment;
    for (unsigned level = 0; level <= index->height; level++, entry >>= CM_NODE_SHIFT) {
        if (index->levels[level][entry] >= length)
            return;
        index->levels[level][entry] = length;
    }
}

/* Records that the longest run of `segment` is now `length`, no more than `before`. */
CM_INLINE void lower_longest(cm_index *index, size_t segment, cm_granules before,
                             cm_granules length)
{
    size_t entry = segment;
    /* No other run can be as long as one that is most of the region. */
    if (length > index->length / 2) {
        for (unsigned level = 0; level <= index->height; level++, entry /= CM_NODE_ENTRIES)
            index->levels[level][entry] = length;
        return;
    }
    for (unsigned level = 0; length != before; level++, entry >>= CM_NODE_SHIFT) {
        index->levels[level][entry] = length;
        if (level == index->height || index->levels[level + 1][entry >> CM_NODE_SHIFT] != before)
            return;
        length = cm_vector_maximum(node_around(index, level, entry));
    }
}

CM_INLINE cm_granules longest_recorded(const cm_index *index, size_t segment)
{
    return index->levels[0][segment];
}

CM_INLINE size_t lowest_segment_with(const cm_index *index, cm_granules need)
{
    size_t entry = 0;
    for (unsigned level = index->height; level-- > 0;) {
        entry <<= CM_NODE_SHIFT;
        entry += cm_vector_first_at_least(index->levels[level] + entry, need);
    }
    return entry;
}

/* A descent would follow any entry that pads a level to whole nodes. */
static inline bool padding_holds(const cm_index *index)
{
    size_t entries = cm_segments_for(index->length);
    for (unsigned level = 0; level < index->height; level++, entries = nodes_for(entries)) {
        for (size_t entry = entries; entry % CM_NODE_ENTRIES != 0; entry++) {
            if (index->levels[level][entry] != 0)
                return false;
        }
    }
    return true;
}

/* Each node is checked once, along with the first segment below it. */
static inline bool tree_holds_above(const cm_index *index, size_t segment)
{
    if (segment == 0 && !padding_holds(index))
        return false;
    size_t entry = segment;
    for (unsigned level = 0; level < index->height && entry % CM_NODE_ENTRIES == 0; level++) {
        cm_granules maximum = cm_scalar_maximum(node_around(index, level, entry));
        entry >>= CM_NODE_SHIFT;
        if (index->levels[level + 1][entry] != maximum)
            return false;
    }
    return true;
}

/* ---- Boundary tags ---- */

CM_INLINE void tag_run(cm_index *index, cm_granules begin, cm_granules end)
{
    if (end > (begin | LAST_BIT))
        cm_segment_of(index, begin)->leaving_run_end = end;
    if (begin <= segment_begin(end - 1))
        cm_segment_of(index, end - 1)->entering_run_begin = begin;
}

/* The end of the run that begins at `begin`, in `segment`, and has its top bit. */
CM_INLINE cm_granules leaving_run_end(const cm_segment *segment, cm_granules begin)
{
    (void)begin;
    return segment->leaving_run_end;
}

/* The begin of the run that ends at `end`, in `segment`, and has its bit 0. */
CM_INLINE cm_granules entering_run_begin(const cm_segment *segment, cm_granules end)
{
    (void)end;
    return segment->entering_run_begin;
}

#endif
