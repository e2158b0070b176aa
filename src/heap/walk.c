/* Describing a heap: its zones and its totals. */
#include "heap/heap.h"

static cm_zone_state zone_state_of(const cm_block *block)
{
    if (block->header.damage != NULL)
        return CM_ZONE_DAMAGED;
    switch (cm_state_of(block->header.facts)) {
    case CM_STATE_LIVE:
        return CM_ZONE_LIVE;
    case CM_STATE_FREED:
        return CM_ZONE_QUARANTINED;
    default:
        return CM_ZONE_RETIRED;
    }
}

static cm_zone zone_at(const cm_heap *heap, cm_region *region, cm_granules begin)
{
    cm_zone zone = {.state = CM_ZONE_FREE,
                    .start = cm_granule_address(region, begin),
                    .region_memory = (const void *)region->rank,
                    .region_size = (uintptr_t)cm_buffer_end_of(region) - region->rank};
    /* By the bits alone, so that the walk ends even if an update of the tags was cut off. */
    cm_span span = {begin, cm_index_next_start(&region->index, begin)};
    if (span.begin == span.end) {
        cm_block block;
        cm_block_read(&heap->key, region, begin, &block);
        span = block.place.span;
        zone.state = zone_state_of(&block);
        zone.block = block.bytes;
        zone.size = block.header.size;
        zone.owner = block.owner;
        zone.marked = zone.state == CM_ZONE_LIVE && (block.header.facts & CM_MARK_BIT) != 0;
    }
    zone.extent = cm_bytes_in(cm_span_length(span));
    return zone;
}

void cm_walk_unlocked(const cm_heap *heap, bool (*visit)(const cm_zone *zone, void *context),
                      void *context)
{
    cm_region *region = cm_space_next_region(&heap->space, NULL);
    for (size_t number = 0; region != NULL; number++) {
        for (cm_granules begin = 0; begin < region->index.length;) {
            cm_zone zone = zone_at(heap, region, begin);
            zone.region = number;
            begin += (cm_granules)(zone.extent / CM_GRANULE);
            if (!visit(&zone, context))
                return;
        }
        region = cm_space_next_region(&heap->space, region);
    }
}

void cm_walk(const cm_heap *heap, bool (*visit)(const cm_zone *zone, void *context), void *context)
{
    cm_heap_lock(heap);
    cm_walk_unlocked(heap, visit, context);
    cm_heap_unlock(heap);
}

/* By bisection, since a 64-bit division would link a library routine on small processors. */
static unsigned percentage(uint64_t part, uint64_t whole)
{
    unsigned percent = 0;
    for (unsigned step = 64; step != 0 && whole != 0; step /= 2) {
        if ((percent + step) * whole <= 100 * part)
            percent += step;
    }
    return percent;
}

cm_heap_stats cm_stats(const cm_heap *heap)
{
    cm_heap_lock(heap);
    const cm_space *space = &heap->space;
    size_t free_granules = space->granules - space->used_granules;
    size_t longest = cm_bytes_in(cm_space_longest(space));
    size_t least = cm_front_of(space->root) + 1;
    cm_heap_stats stats = {
        .size = heap->size,
        .used = space->used_granules * CM_GRANULE,
        .free = free_granules * CM_GRANULE,
        .overhead = heap->size - space->granules * CM_GRANULE,
        .lowest_free = (space->granules - heap->peak_used_granules) * CM_GRANULE,
        .largest_block = longest > least ? longest - least : 0,
        .failed_requests = heap->failed_requests,
        .fragmentation = percentage(free_granules - cm_space_longest(space), free_granules),
    };
    cm_heap_unlock(heap);
    return stats;
}
