/* Checking every invariant, at once or a few segments at a time. */
#include "heap/heap.h"

enum { SEGMENTS_IN_STRETCH = 64 / CM_SEGMENT_GRANULES };

/* Totals that only a check of the whole heap can compare with the counters. */
typedef struct check_tally {
    size_t used_granules;
    size_t quarantined_blocks;
} check_tally;

static bool blame_index(const void *state, cm_fault *damage)
{
    *damage = (cm_fault){CM_FAULT_CORRUPT_INDEX, state, NULL, 0, 0};
    return true;
}

/* The last segment holds the sentinel, without which no block can be measured. */
static bool index_damage(const cm_region *region, size_t segment, cm_fault *damage)
{
    const cm_index *index = &region->index;
    if (segment == 0 && !cm_space_region_holds_together(region))
        return blame_index(region, damage);
    if (!cm_index_segment_holds(index, segment))
        return blame_index(&index->segments[segment], damage);
    const cm_segment *last = cm_segment_of(index, index->length);
    if ((last->start >> index->length % CM_SEGMENT_GRANULES & 1) == 0)
        return blame_index(last, damage);
    return false;
}

static bool blocks_damage(const cm_heap *heap, cm_region *region, size_t segment,
                          check_tally *tally, cm_fault *damage)
{
    for (cm_bits starts = cm_starts_in(&region->index.segments[segment]); starts != 0;
         starts &= starts - 1) {
        cm_granules begin =
            (cm_granules)segment * CM_SEGMENT_GRANULES + (cm_granules)CM_TRAILING_ZEROS(starts);
        if (begin == region->index.length)
            break;
        cm_block block;
        cm_block_read(&heap->key, region, begin, &block);
        if (cm_block_damage(&heap->key, &block, damage))
            return true;
        tally->used_granules += cm_span_length(block.place.span);
        tally->quarantined_blocks += cm_state_of(block.header.facts) == CM_STATE_FREED;
    }
    return false;
}

/* Checks segments [first, end). The index goes first: blocks are measured with
 * it, so its damage would look like theirs. */
static bool segments_damage(const cm_heap *heap, cm_region *region, size_t first, size_t end,
                            check_tally *tally, cm_fault *damage)
{
    for (size_t segment = first; segment < end; segment++) {
        if (index_damage(region, segment, damage))
            return true;
    }
    for (size_t segment = first; segment < end; segment++) {
        if (blocks_damage(heap, region, segment, tally, damage))
            return true;
    }
    return false;
}

static bool heap_damage(const cm_heap *heap, cm_fault *damage)
{
    const cm_space *space = &heap->space;
    check_tally tally = {0};
    size_t granules = 0;
    for (cm_region *region = NULL; (region = cm_space_next_region(space, region)) != NULL;) {
        if (segments_damage(heap, region, 0, cm_segments_for(region->index.length), &tally, damage))
            return true;
        granules += region->index.length;
    }
    if (tally.used_granules != space->used_granules || granules != space->granules ||
        tally.quarantined_blocks != heap->quarantined)
        return blame_index(heap, damage);
    return false;
}

bool cm_find_damage(const cm_heap *heap, cm_fault *damage)
{
    cm_heap_lock(heap);
    bool damaged = heap_damage(heap, damage);
    cm_heap_unlock(heap);
    return damaged;
}

bool cm_check(const cm_heap *heap)
{
    cm_fault ignored;
    return !cm_find_damage(heap, &ignored);
}

/* Checks the stretch at the cursor and moves past it. A position is a region's
 * rank plus a segment number; regions never go away, so it stays valid. */
static bool next_stretch_damage(const cm_heap *heap, cm_check_cursor *cursor, cm_fault *damage)
{
    cm_region *region = cm_space_region_at(&heap->space, cursor->position);
    if (region == NULL ||
        cursor->position - region->rank >= cm_segments_for(region->index.length)) {
        region = cm_space_next_region(&heap->space, NULL);
        cursor->position = region->rank;
    }
    size_t first = cursor->position - region->rank;
    size_t end = first + SEGMENTS_IN_STRETCH;
    cursor->position += SEGMENTS_IN_STRETCH;
    if (end >= cm_segments_for(region->index.length)) {
        end = cm_segments_for(region->index.length);
        const cm_region *next = cm_space_next_region(&heap->space, region);
        cursor->position = next != NULL ? next->rank : 0;
        cursor->passes += next == NULL;
    }
    check_tally unused = {0};
    return segments_damage(heap, region, first, end, &unused, damage);
}

bool cm_check_step(const cm_heap *heap, cm_check_cursor *cursor, size_t segments, cm_fault *damage)
{
    cm_fault found;
    bool damaged = false;
    cm_heap_lock(heap);
    for (size_t passes = cursor->passes; segments > 0 && !damaged && cursor->passes == passes;
         segments--)
        damaged = next_stretch_damage(heap, cursor, &found);
    cm_heap_unlock(heap);
    if (damaged && damage != NULL)
        *damage = found;
    return !damaged;
}
