#include "cli/view/picture.h"

#define ALIVE UINT32_MAX

static uint64_t end_of(const shape *item)
{
    return item->address + item->size;
}

/* ---- Playing the history ---- */

typedef struct player {
    picture *drawn;
    cm_placement placement;
    uint64_t granule;
    CM_ARRAY(uint32_t) block_in_slot;
    CM_ARRAY(uint32_t) live_heap;
} player;

static void play_request(player *state, const history_entry *entry, uint32_t now)
{
    picture *drawn = state->drawn;
    cm_request request = entry->request;
    cm_placement_serve(&state->placement, request);
    uint64_t address = drawn->fit == PICTURE_AS_LOGGED
                           ? entry->address
                           : state->placement.blocks.items[request.slot].begin * state->granule;
    while (state->block_in_slot.count <= request.slot)
        CM_PUSH(state->block_in_slot, 0);
    uint32_t *block = &state->block_in_slot.items[request.slot];
    if (request.kind != CM_CHANGE_BORN && *block < drawn->blocks.count)
        drawn->blocks.items[*block].death = now;
    if (request.kind != CM_CHANGE_FREED) {
        *block = (uint32_t)drawn->blocks.count;
        CM_PUSH(drawn->blocks, (shape){address, request.size, now, ALIVE});
    }
}

static void add_heap(player *state, uint64_t begin, uint64_t end, uint32_t now)
{
    if (begin >= end)
        return;
    CM_PUSH(state->live_heap, (uint32_t)state->drawn->heap.count);
    CM_PUSH(state->drawn->heap, (shape){begin, end - begin, now, ALIVE});
}

/* What goes back is nearly always recent, so the search is bounded. */
static void shrink_heap(player *state, shape gone)
{
    enum { MOST_SEARCHED = 4096 };
    size_t count = state->live_heap.count;
    for (size_t i = count; i-- > 0 && count - i <= MOST_SEARCHED;) {
        shape *part = &state->drawn->heap.items[state->live_heap.items[i]];
        if (part->address >= end_of(&gone) || gone.address >= end_of(part))
            continue;
        part->death = gone.birth;
        shape was = *part;
        state->live_heap.items[i] = state->live_heap.items[--state->live_heap.count];
        add_heap(state, was.address, gone.address, gone.birth);
        add_heap(state, end_of(&gone), end_of(&was), gone.birth);
    }
}

static void play(player *state, const history_entry *entry)
{
    picture *drawn = state->drawn;
    uint32_t now = (uint32_t)drawn->lines.count;
    bool as_logged = drawn->fit == PICTURE_AS_LOGGED;
    shape item = {as_logged ? entry->address : 0, entry->request.size, now, ALIVE};
    if (entry->kind == HISTORY_REQUEST) {
        play_request(state, entry, now);
    } else if (entry->kind == HISTORY_MARK) {
        item.size = entry->request.slot;
        CM_PUSH(drawn->marks, item);
    } else if (entry->kind == HISTORY_GROW) {
        CM_PUSH(drawn->growth, item);
        if (as_logged)
            add_heap(state, item.address, end_of(&item), now);
    } else if (entry->kind == HISTORY_SHRINK) {
        CM_PUSH(drawn->shrinkage, item);
        shrink_heap(state, item);
    }
    CM_PUSH(drawn->lines, entry->line);
}

static void end_lives(shape_list *list, uint32_t events)
{
    for (size_t i = 0; i < list->count; i++)
        list->items[i].death = list->items[i].death == ALIVE ? events : list->items[i].death;
}

/* ---- Folding ---- */

static int by_address(const void *left, const void *right)
{
    const shape *first = left;
    const shape *second = right;
    if (first->address != second->address)
        return first->address < second->address ? -1 : 1;
    return (first->birth > second->birth) - (first->birth < second->birth);
}

static void sort(shape_list *list)
{
    if (list->count > 1)
        qsort(list->items, list->count, sizeof *list->items, by_address);
}

/* Joins sorted shapes at most `gap` apart into an empty list. Returns the bytes that it covers. */
static uint64_t join(const shape_list *sorted, uint64_t gap, shape_list *joined)
{
    uint64_t covered = 0;
    shape *last = NULL;
    for (size_t i = 0; i < sorted->count; i++) {
        const shape *item = &sorted->items[i];
        if (last == NULL || (item->address > end_of(last) && item->address - end_of(last) > gap)) {
            CM_PUSH(*joined, (shape){.address = item->address});
            last = &joined->items[joined->count - 1];
        }
        uint64_t end = end_of(item) + (item->size == 0);
        uint64_t added = end > end_of(last) ? end - end_of(last) : 0;
        last->size += added;
        covered += added;
    }
    return covered;
}

/* The allocator's own memory is drawn whole only where that does not dwarf the blocks. */
static void find_bands(picture *drawn)
{
    enum { PAGE = 4096, GAP_DIVISOR = 128, MOST_HEAP_PER_BLOCK_BYTE = 2 };
    shape_list used = {0};
    uint64_t covered = join(&drawn->blocks, PAGE, &used);
    for (size_t i = 0; i < drawn->heap.count; i++) {
        if (drawn->heap.items[i].size / MOST_HEAP_PER_BLOCK_BYTE <= covered)
            CM_PUSH(used, drawn->heap.items[i]);
    }
    sort(&used);
    join(&used, covered / GAP_DIVISOR, &drawn->bands);
    CM_CLEAR(used);
}

/* ---- Spans ---- */

/* The first sample that is taken at or after an event. */
static size_t sample_from(const picture *drawn, uint32_t event)
{
    return (size_t)((uint64_t)event * drawn->sample_count / drawn->lines.count);
}

/* The first block that is live at a sample settles it. `next` skips the settled ones. */
static void sample_edges(picture *drawn, const shape *blocks, size_t count, bool upper)
{
    uint16_t next[PICTURE_MOST_SAMPLES + 1];
    for (size_t sample = 0; sample <= PICTURE_MOST_SAMPLES; sample++)
        next[sample] = (uint16_t)sample;
    for (size_t i = 0; i < count; i++) {
        const shape *block = &blocks[upper ? count - 1 - i : i];
        size_t end = sample_from(drawn, block->death);
        for (size_t sample = sample_from(drawn, block->birth); sample < end;) {
            if (next[sample] == sample) {
                drawn->spans[sample] += upper ? end_of(block) : 0 - block->address;
                next[sample]++;
            }
            next[sample] = next[next[sample]];
            sample = next[sample];
        }
    }
}

static void sample_spans(picture *drawn)
{
    size_t events = drawn->lines.count;
    drawn->sample_count = events < PICTURE_MOST_SAMPLES ? events : PICTURE_MOST_SAMPLES;
    for (size_t band = 0, first = 0; band < drawn->bands.count && first < drawn->blocks.count;
         band++) {
        size_t end = first;
        while (end < drawn->blocks.count &&
               drawn->blocks.items[end].address < end_of(&drawn->bands.items[band]))
            end++;
        sample_edges(drawn, drawn->blocks.items + first, end - first, false);
        sample_edges(drawn, drawn->blocks.items + first, end - first, true);
        first = end;
    }
}

void picture_compose(picture *drawn)
{
    const history *past = drawn->past;
    cm_fit fit = drawn->fit == PICTURE_AS_LOGGED ? CM_FIT_FIRST : (cm_fit)drawn->fit;
    player state = {.drawn = drawn,
                    .placement = {.fit = fit, .geometry = past->geometry},
                    .granule = past->geometry.granule != 0 ? past->geometry.granule : CM_GRANULE};
    for (size_t i = 0; i < past->entries.count; i++) {
        if (past->entries.items[i].request.process == past->process)
            play(&state, &past->entries.items[i]);
    }
    drawn->footprint = (cm_footprint){.fit = fit,
                                      .heap_bytes = state.placement.needed * state.granule,
                                      .peak_used_bytes = state.placement.peak_used * state.granule};
    cm_placement_release(&state.placement);
    CM_CLEAR(state.block_in_slot);
    CM_CLEAR(state.live_heap);

    end_lives(&drawn->blocks, (uint32_t)drawn->lines.count);
    end_lives(&drawn->heap, (uint32_t)drawn->lines.count);
    sort(&drawn->blocks);
    /* Nothing is folded under a policy, so that policies share one scale. */
    if (drawn->fit == PICTURE_AS_LOGGED)
        find_bands(drawn);
    else
        CM_PUSH(drawn->bands, (shape){.size = drawn->footprint.heap_bytes});
    sample_spans(drawn);
}

void picture_release(picture *drawn)
{
    CM_CLEAR(drawn->lines);
    CM_CLEAR(drawn->blocks);
    CM_CLEAR(drawn->heap);
    CM_CLEAR(drawn->growth);
    CM_CLEAR(drawn->shrinkage);
    CM_CLEAR(drawn->marks);
    CM_CLEAR(drawn->bands);
}
