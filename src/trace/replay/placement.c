#include "trace/replay/placement.h"

#include "trace/ledger.h"

static uint64_t granule_of(const cm_placement *placement)
{
    return placement->geometry.granule != 0 ? placement->geometry.granule : CM_GRANULE;
}

static uint64_t granules_for(const cm_placement *placement, uint64_t size)
{
    uint64_t front = placement->geometry.granule != 0 ? placement->geometry.front : CM_HEADER_SIZE;
    return (front + size + granule_of(placement)) >> __builtin_ctzll(granule_of(placement));
}

static uint64_t end_of(cm_run run)
{
    return run.begin + run.length;
}

/* Either may have no length. No other hole may lie between the two. */
static void change_hole(cm_placement *placement, cm_run hole, cm_run changed)
{
    if (hole.length != 0)
        cm_runs_replace(&placement->holes, hole, changed);
    else if (changed.length != 0)
        cm_runs_add(&placement->holes, changed);
    if (placement->fit != CM_FIT_BEST)
        return;
    placement->holes_by_length.by_length = true;
    if (hole.length != 0)
        cm_runs_remove(&placement->holes_by_length, hole);
    if (changed.length != 0)
        cm_runs_add(&placement->holes_by_length, changed);
}

static void give(cm_placement *placement, cm_run run)
{
    cm_run before;
    cm_run after;
    cm_runs_around(&placement->holes, run.begin, &before, &after);
    before.length = end_of(before) == run.begin ? before.length : 0;
    after.length = after.begin == end_of(run) ? after.length : 0;
    cm_run merged = {run.begin - before.length, before.length + run.length + after.length};
    placement->used -= run.length;
    if (end_of(run) == placement->top) {
        placement->top = merged.begin;
        merged.length = 0;
    }
    if (before.length != 0)
        change_hole(placement, after, (cm_run){0});
    change_hole(placement, before.length != 0 ? before : after, merged);
}

/* `taken` lies in `run`, which is a hole or begins at the top. */
static void take(cm_placement *placement, cm_run run, cm_run taken)
{
    if (run.begin == placement->top)
        placement->top = end_of(taken);
    else
        change_hole(placement, run, (cm_run){end_of(taken), end_of(run) - end_of(taken)});
    change_hole(placement, (cm_run){0}, (cm_run){run.begin, taken.begin - run.begin});
    placement->used += taken.length;
    if (placement->used > placement->peak_used)
        placement->peak_used = placement->used;
}

/* The run above the last block, if it has `length` granules. */
static cm_run top_run(const cm_placement *placement, uint64_t length)
{
    uint64_t room =
        placement->fixed_length != 0 ? placement->fixed_length - placement->top : length;
    return (cm_run){placement->top, room >= length ? room : 0};
}

static void note_need(cm_placement *placement, cm_run run, uint64_t length, bool for_resize)
{
    if (run.begin == placement->top && run.begin + length > placement->needed) {
        placement->needed = run.begin + length;
        placement->needed_for_resize = for_resize;
    }
}

static cm_run choose_run(const cm_placement *placement, uint64_t length)
{
    uint64_t longest = cm_runs_longest(&placement->holes);
    cm_run hole = cm_runs_first_fit(
        placement->fit == CM_FIT_BEST ? &placement->holes_by_length : &placement->holes,
        placement->fit == CM_FIT_WORST && longest > length ? longest : length);
    cm_run top = top_run(placement, length);
    if (hole.length == 0)
        return top;
    if (placement->fixed_length == 0 || top.length == 0)
        return hole;
    bool prefers_top = (placement->fit == CM_FIT_BEST && top.length < hole.length) ||
                       (placement->fit == CM_FIT_WORST && top.length > hole.length);
    return prefers_top ? top : hole;
}

static void dispose(cm_placement *placement, cm_run block)
{
    if (placement->fixed_length == 0 || placement->geometry.quarantine == 0) {
        give(placement, block);
    } else if (placement->quarantine.count < placement->geometry.quarantine) {
        CM_PUSH(placement->quarantine, block);
    } else {
        cm_run *oldest = &placement->quarantine.items[placement->oldest_quarantined++];
        placement->oldest_quarantined %= placement->quarantine.count;
        give(placement, *oldest);
        *oldest = block;
    }
}

static void flush_quarantine(cm_placement *placement)
{
    while (placement->quarantine.count > 0)
        give(placement, placement->quarantine.items[--placement->quarantine.count]);
    placement->oldest_quarantined = 0;
}

/* `slack` is the alignment in granules, less one. */
static cm_run place(cm_placement *placement, uint64_t length, uint64_t slack)
{
    cm_run run = choose_run(placement, length + slack);
    if (run.length == 0 && placement->quarantine.count > 0) {
        flush_quarantine(placement);
        run = choose_run(placement, length + slack);
    }
    if (run.length == 0)
        return run;
    cm_run block = {run.begin + ((0 - placement->origin - run.begin) & slack), length};
    note_need(placement, run, length + slack, false);
    take(placement, run, block);
    return block;
}

static bool resize_in_place(cm_placement *placement, cm_run block, uint64_t length)
{
    if (length < block.length)
        give(placement, (cm_run){block.begin + length, block.length - length});
    if (length <= block.length)
        return true;
    cm_run added = {end_of(block), length - block.length};
    cm_run before;
    cm_run next = top_run(placement, added.length);
    if (added.begin != placement->top)
        cm_runs_around(&placement->holes, added.begin, &before, &next);
    if (next.begin != added.begin || next.length < added.length)
        return false;
    note_need(placement, next, added.length, true);
    take(placement, next, added);
    return true;
}

bool cm_placement_serve(cm_placement *placement, cm_request request)
{
    while (placement->blocks.count <= request.slot)
        CM_PUSH(placement->blocks, (cm_run){0});
    cm_run *block = &placement->blocks.items[request.slot];
    uint64_t length = granules_for(placement, request.size);
    uint64_t slack =
        (((uint64_t)1 << request.alignment_log2) - 1) >> __builtin_ctzll(granule_of(placement));
    placement->has_aligned_blocks |= slack != 0;
    if (request.kind == CM_CHANGE_RESIZED && ((placement->origin + block->begin) & slack) == 0 &&
        resize_in_place(placement, *block, length)) {
        block->length = length;
        return true;
    }
    cm_run placed = {0};
    if (request.kind != CM_CHANGE_FREED) {
        placed = place(placement, length, slack);
        if (placed.length == 0)
            return false;
    }
    if (request.kind != CM_CHANGE_BORN)
        dispose(placement, *block);
    *block = placed;
    return true;
}

void cm_placement_release(cm_placement *placement)
{
    CM_CLEAR(placement->blocks);
    CM_CLEAR(placement->quarantine);
    cm_runs_clear(&placement->holes);
    cm_runs_clear(&placement->holes_by_length);
}
