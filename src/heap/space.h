/* Regions, and the first-fit search across them.
 *
 * A space hands out granules and knows nothing of what they hold. Its regions
 * form a treap in which each knows the longest run below it, so a search visits
 * O(log regions) of them, on average over the order in which they were added. */
#ifndef COALMINE_HEAP_SPACE_H
#define COALMINE_HEAP_SPACE_H

#include "heap/index.h"

enum { CM_LOWER, CM_HIGHER };

typedef struct cm_region {
    cm_index index;
    char *data;     /* Granule 0: CM_HEADER_SIZE before an aligned address. */
    uintptr_t rank; /* Regions are searched in rising order of rank. */
    struct cm_region *parent;
    struct cm_region *children[2]; /* By rank: CM_LOWER and CM_HIGHER. */
    uint32_t priority;
    cm_granules longest_below; /* In this region and all below it. */

    /* How its blocks are laid out. Zeros mean no owners, and no limit. */
    cm_granules owner_granules;
    size_t wipe_limit; /* A multiple of 8. */
} cm_region;

typedef struct cm_space {
    cm_region *root;
    size_t granules;
    size_t used_granules;
} cm_space;

/* Granules of a particular region; a NULL region means none. */
typedef struct cm_place {
    cm_region *region;
    cm_span span;
} cm_place;

static inline char *cm_granule_address(const cm_region *region, cm_granules granule)
{
    return region->data + cm_bytes_in(granule);
}

CM_INLINE cm_granules cm_owner_granules(const cm_region *region)
{
    return CM_HAS_OWNERS ? region->owner_granules : 0;
}

/* The bytes from a block's first granule to the program's pointer. */
CM_INLINE size_t cm_front_of(const cm_region *region)
{
    return cm_bytes_in(cm_owner_granules(region)) + CM_HEADER_SIZE;
}

CM_INLINE size_t cm_within_wipe_limit(const cm_region *region, size_t size)
{
    return region->wipe_limit - 1 < size ? region->wipe_limit : size;
}

/* The pointer that the program has for a block at `place`. */
CM_INLINE char *cm_block_at(cm_place place)
{
    return cm_granule_address(place.region, place.span.begin) + cm_front_of(place.region);
}

static inline bool cm_region_holds(const cm_region *region, const void *address)
{
    return (uintptr_t)address - (uintptr_t)region->data < cm_bytes_in(region->index.length);
}

static inline cm_granules cm_granule_of(const cm_region *region, const void *address)
{
    return (cm_granules)(((uintptr_t)address - (uintptr_t)region->data) / CM_GRANULE);
}

CM_INLINE bool cm_region_has_block_at(const cm_region *region, const void *address)
{
    return cm_region_holds(region, address) &&
           cm_index_is_used(&region->index, cm_granule_of(region, address));
}

static inline cm_granules cm_space_longest(const cm_space *space)
{
    return space->root != NULL ? space->root->longest_below : 0;
}

#if PTRDIFF_MAX / CM_GRANULE < CM_MAX_REGION_GRANULES
#define CM_LONGEST_RUN (PTRDIFF_MAX / CM_GRANULE)
#else
#define CM_LONGEST_RUN CM_MAX_REGION_GRANULES
#endif

/* These two are above CM_LONGEST_RUN if the request is invalid, and their sum does not wrap. */

CM_INLINE size_t cm_length_for(size_t size)
{
    return size <= PTRDIFF_MAX ? cm_granules_for(size) : SIZE_MAX / 4;
}

/* The granules that aligning a block may skip. */
CM_INLINE size_t cm_slack_for(size_t alignment)
{
    return cm_is_power_of_two(alignment) ? (alignment - 1) / CM_GRANULE : SIZE_MAX / 4;
}

/* The run that a block of `size` bytes needs, wherever that run begins; or 0 if
 * the request is invalid or no region could ever serve it. */
static inline cm_granules cm_run_needed_for(size_t size, size_t alignment)
{
    size_t need = cm_length_for(size) + cm_slack_for(alignment);
    return need <= CM_LONGEST_RUN ? (cm_granules)need : 0;
}

/* cm_space_add for a zeroed space and a region with zeroed links. A program that
 * never adds a second region then links none of the code for it. */
static inline void cm_space_start(cm_space *space, cm_region *region)
{
    space->root = region;
    space->granules = region->longest_below = region->index.length;
}

/* Adds a region whose index, data and rank are set. */
CM_INTERNAL void cm_space_add(cm_space *space, cm_region *region);

/* See cm_index_extend. */
CM_INTERNAL void cm_space_extend(cm_space *space, cm_region *region, void *index_storage,
                                 cm_granules length);

/* The region after `region` in order of rank (the first one, after NULL), or NULL. */
CM_INTERNAL cm_region *cm_space_next_region(const cm_space *space, const cm_region *region);

/* Passes a change of the region's longest run up the treap. */
CM_INTERNAL void cm_region_update_longest(cm_region *region);

/* What every allocation and free does is inline: a call passes a cm_place through memory. */

/* The last region at or below `rank`, or NULL. The space must have one. */
CM_INLINE cm_region *cm_space_region_at(const cm_space *space, uintptr_t rank)
{
    cm_region *found = NULL;
    cm_region *region = space->root;
    do {
        if (region->rank <= rank) {
            found = region;
            region = region->children[CM_HIGHER];
        } else {
            region = region->children[CM_LOWER];
        }
    } while (region != NULL);
    return found;
}

/* The lowest run that fits, in a region or below it in the treap. There must be one. */
CM_INLINE cm_place cm_lowest_run_under(cm_region *region, cm_granules need)
{
    for (;;) {
        cm_region *lower = region->children[CM_LOWER];
        if (lower != NULL && lower->longest_below >= need)
            region = lower;
        else if (cm_index_longest(&region->index) >= need)
            return (cm_place){region, cm_index_first_fit(&region->index, need)};
        else
            region = region->children[CM_HIGHER];
    }
}

static inline cm_place cm_space_first_fit(const cm_space *space, cm_granules need)
{
    return cm_space_longest(space) >= need ? cm_lowest_run_under(space->root, need) : (cm_place){0};
}

CM_INLINE void cm_space_take_part(cm_space *space, cm_place run, cm_span part)
{
    space->used_granules += cm_span_length(part);
    cm_index_take(&run.region->index, run.span, part);
    if (cm_span_length(run.span) == run.region->longest_below)
        cm_region_update_longest(run.region);
}

/* Makes a block of `length` granules at the lowest aligned place in `run`. */
CM_INLINE cm_place cm_space_take(cm_space *space, cm_place run, cm_granules length,
                                 size_t alignment)
{
    cm_granules gap = 0;
    if (CM_UNLIKELY(alignment > CM_GRANULE))
        gap = (cm_granules)(cm_padding_to(cm_block_at(run), alignment) / CM_GRANULE);
    cm_span block = {run.span.begin + gap, run.span.begin + gap + length};
    cm_space_take_part(space, run, block);
    cm_index_mark_start(&run.region->index, block.begin);
    return (cm_place){run.region, block};
}

/* See cm_index_give. */
CM_INLINE cm_span cm_space_give(cm_space *space, cm_place place)
{
    space->used_granules -= cm_span_length(place.span);
    cm_span run = cm_index_give(&place.region->index, place.span);
    for (cm_region *region = place.region;
         region != NULL && region->longest_below < cm_span_length(run); region = region->parent)
        region->longest_below = cm_span_length(run);
    return run;
}

/* Makes up to `count` blocks of `length` granules, where that many first-fit
 * requests would put them, if they all fall in one run. Returns their span. */
CM_INTERNAL cm_place cm_space_take_row(cm_space *space, cm_granules length, cm_granules count);

/* Lengthens a block to `length` granules if the run after it allows. */
CM_INTERNAL bool cm_space_lengthen(cm_space *space, cm_place block, cm_granules length);

/* Whether a region's links and its record of the longest run agree. */
CM_INTERNAL bool cm_space_region_holds_together(const cm_region *region);

#endif
