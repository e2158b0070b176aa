#include "heap/space.h"

#include "heap/seal.h"

CM_INLINE cm_granules longest_in_subtree(const cm_region *region)
{
    cm_granules longest = cm_index_longest(&region->index);
    for (int side = CM_LOWER; side <= CM_HIGHER; side++) {
        const cm_region *child = region->children[side];
        if (child != NULL && child->longest_below > longest)
            longest = child->longest_below;
    }
    return longest;
}

void cm_region_update_longest(cm_region *region)
{
    for (; region != NULL; region = region->parent) {
        cm_granules longest = longest_in_subtree(region);
        if (longest == region->longest_below)
            return;
        region->longest_below = longest;
    }
}

/* Splits the subtree at `*link` by rank, and puts `region` on top of the halves. */
static void split_under(cm_region **link, cm_region *region)
{
    cm_region *lowest[2] = {region, region};
    cm_region **open[2] = {&region->children[CM_LOWER], &region->children[CM_HIGHER]};
    for (cm_region *rest = *link; rest != NULL;) {
        int side = rest->rank > region->rank;
        *open[side] = rest;
        rest->parent = lowest[side];
        lowest[side] = rest;
        open[side] = &rest->children[!side];
        rest = *open[side];
    }
    for (int side = CM_LOWER; side <= CM_HIGHER; side++) {
        *open[side] = NULL;
        for (cm_region *moved = lowest[side]; moved != region; moved = moved->parent)
            moved->longest_below = longest_in_subtree(moved);
    }
    *link = region;
}

void cm_space_add(cm_space *space, cm_region *region)
{
    /* The granule count never repeats, and unlike an address it is the same in every run. */
    region->priority = (uint32_t)cm_mix(space->granules);
    region->parent = NULL;
    region->longest_below = 0;
    cm_region **link = &space->root;
    while (*link != NULL && (*link)->priority > region->priority) {
        region->parent = *link;
        link = &(*link)->children[region->rank > (*link)->rank];
    }
    split_under(link, region);
    cm_region_update_longest(region);
    space->granules += region->index.length;
}

void cm_space_extend(cm_space *space, cm_region *region, void *index_storage, cm_granules length)
{
    space->granules += length - region->index.length;
    cm_index_extend(&region->index, index_storage, length);
    cm_region_update_longest(region);
}

cm_region *cm_space_next_region(const cm_space *space, const cm_region *region)
{
    uintptr_t lowest_rank = region != NULL ? region->rank + 1 : 0;
    cm_region *found = NULL;
    for (cm_region *other = space->root; other != NULL;) {
        if (other->rank >= lowest_rank) {
            found = other;
            other = other->children[CM_LOWER];
        } else {
            other = other->children[CM_HIGHER];
        }
    }
    return found;
}

cm_place cm_space_take_row(cm_space *space, cm_granules length, cm_granules count)
{
    cm_place run = cm_space_first_fit(space, length);
    if (run.region == NULL)
        return run;
    cm_span row = {run.span.begin, run.span.begin};
    while (count-- > 0 && row.end + length <= run.span.end)
        row.end += length;
    cm_space_take_part(space, run, row);
    for (cm_granules begin = row.begin; begin < row.end; begin += length)
        cm_index_mark_start(&run.region->index, begin);
    return (cm_place){run.region, row};
}

bool cm_space_lengthen(cm_space *space, cm_place block, cm_granules length)
{
    cm_place after = {block.region, cm_index_run_at(&block.region->index, block.span.end)};
    if (block.span.begin + length > after.span.end)
        return false;
    cm_space_take_part(space, after, (cm_span){block.span.end, block.span.begin + length});
    return true;
}

bool cm_space_region_holds_together(const cm_region *region)
{
    for (int side = CM_LOWER; side <= CM_HIGHER; side++) {
        const cm_region *child = region->children[side];
        if (child != NULL && (child->parent != region || (child->rank > region->rank) != side))
            return false;
    }
    return region->longest_below == longest_in_subtree(region);
}
