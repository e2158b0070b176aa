/* The tree and the tags for 32-bit processors, in 8 bytes a segment. index_wide.h says
 * what each function is for.
 *
 * Without vectors, a binary tree takes the fewest comparisons. It has no padding: the
 * leaves that do not fit on the lowest level are the last nodes of the level above.
 * Node 0 is the root's parent, and too large ever to change, so no climb tests for the top.
 *
 * The tags take no room. A run that ends in the next segment is measured by its bits.
 * Any other covers that segment, whose `start` word is then idle and holds the run's length. */
#ifndef COALMINE_HEAP_INDEX_NARROW_H
#define COALMINE_HEAP_INDEX_NARROW_H

#include "heap/index_bits.h"

/* ---- The tree of maxima ---- */

CM_INLINE size_t storage_size(cm_granules length)
{
    return cm_segments_for(length) * (sizeof(cm_segment) + 2 * sizeof(cm_granules));
}

CM_INLINE void lay_out_index(cm_index *index, void *storage, cm_granules length)
{
    index->segments = storage;
    index->length = length;
    index->leaves = cm_segments_for(length);
    index->first_leaf =
        (size_t)1 << (LAST_BIT - bits_above_highest((cm_bits)index->leaves * 2 - 1));
    index->tree = (cm_granules *)(index->segments + index->leaves);
    index->tree[0] = UINT32_MAX;
}

CM_INLINE size_t leaf_of(const cm_index *index, size_t segment)
{
    size_t node = index->first_leaf + segment;
    return node < 2 * index->leaves ? node : node - index->leaves;
}

CM_INLINE void raise_longest(cm_index *index, size_t segment, cm_granules length)
{
    cm_granules *tree = index->tree;
    size_t node = leaf_of(index, segment);
    if (tree[node] > length) /* With >=, -Os folds this into the loop, at a branch a level. */
        return;
    do
        tree[node] = length;
    while (tree[node /= 2] < length);
}

/* The nodes that change are those that held `before`: the climb ends at a sibling as large. */
CM_INLINE void lower_longest(cm_index *index, size_t segment, cm_granules before,
                             cm_granules length)
{
    cm_granules *tree = index->tree;
    size_t node = leaf_of(index, segment);
    while (length < before) {
        cm_granules sibling;
        do {
            tree[node] = length;
            sibling = tree[node ^ 1];
            node /= 2;
        } while (sibling <= length);
        length = sibling;
    }
}

CM_INLINE cm_granules longest_recorded(const cm_index *index, size_t segment)
{
    return index->tree[leaf_of(index, segment)];
}

CM_INLINE size_t lowest_segment_with(const cm_index *index, cm_granules need)
{
    size_t node = 1;
    if (index->leaves == 1)
        return 0;
    do {
        /* The sign of the difference says that the left child is too short. */
        node = 2 * node + ((index->tree[2 * node] - need) >> 31);
    } while (node < index->leaves);
    return (node < index->first_leaf ? node + index->leaves : node) - index->first_leaf;
}

/* There are as many nodes above the leaves as there are segments, so each checks one. */
static inline bool tree_holds_above(const cm_index *index, size_t segment)
{
    const cm_granules *pair = &index->tree[2 * segment];
    cm_granules maximum = pair[0] > pair[1] ? pair[0] : pair[1];
    return index->tree[segment] == (segment == 0 ? UINT32_MAX : maximum);
}

/* ---- Boundary tags ---- */

CM_INLINE void tag_run(cm_index *index, cm_granules begin, cm_granules end)
{
    if (end - begin <= CM_SEGMENT_GRANULES)
        return;
    cm_segment *second = cm_segment_of(index, begin) + 1;
    cm_segment *second_last = cm_segment_of(index, end - 1) - 1;
    if (second->used == 0)
        second->start = end - begin;
    if (second_last->used == 0)
        second_last->start = end - begin;
}

CM_INLINE cm_granules leaving_run_end(const cm_segment *segment, cm_granules begin)
{
    const cm_segment *next = segment + 1;
    return next->used != 0 ? (begin | LAST_BIT) + 1 + lowest_bit(next->used) : begin + next->start;
}

CM_INLINE cm_granules entering_run_begin(const cm_segment *segment, cm_granules end)
{
    if (end <= CM_SEGMENT_GRANULES)
        return 0;
    const cm_segment *previous = segment - 1;
    return previous->used != 0 ? segment_begin(end - 1) - bits_above_highest(previous->used)
                               : end - previous->start;
}

#endif
