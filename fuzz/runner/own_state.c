#include "runner/own_state.h"

#include "heap/heap.h"
#include "program/contents.h"
#include "runner/compare.h"
#include "runner/inspect.h"
#include "runner/statements.h"

static void expect_blame_on_state(const cm_fault *fault)
{
    fuzz_expect_number("index-check", CM_FAULT_CORRUPT_INDEX, fault->kind);
    fuzz_require("index-check",
                 fault->address != NULL && fault->block == NULL && fault->size == 0 &&
                     fault->owner == 0,
                 "damage to the heap's state names a place, and no block");
}

static bool is_found_in_steps(void)
{
    cm_check_cursor cursor = {0};
    return !cm_check_step(fuzz_state.heap, &cursor, SIZE_MAX, NULL);
}

#if !CM_NARROW_INDEX

/* ---- What heap/index.h says of an index, a granule at a time ---- */

enum { SEGMENT = CM_SEGMENT_GRANULES, NODE = 16 };
enum { MOST_SEGMENTS = MODEL_ARENA_SIZE / CM_GRANULE / SEGMENT + NODE };

static bool is_used(const cm_index *index, size_t granule)
{
    return (index->segments[granule / SEGMENT].used >> granule % SEGMENT & 1) != 0;
}

static bool bits_are_sound(const cm_index *index, size_t segments)
{
    for (size_t granule = 0; granule < segments * SEGMENT; granule++) {
        bool used = is_used(index, granule);
        bool starts = (index->segments[granule / SEGMENT].start >> granule % SEGMENT & 1) != 0;
        if (granule >= index->length && (!used || starts != (granule == index->length)))
            return false;
        if (starts != used && (starts || granule == 0 || !is_used(index, granule - 1)))
            return false;
    }
    return true;
}

static bool tags_are_sound(const cm_index *index, cm_granules *longest)
{
    for (cm_granules begin = 0, end = 0; begin < index->length; begin = ++end) {
        while (!is_used(index, end))
            end++;
        if (end == begin)
            continue;
        cm_granules first = begin / SEGMENT;
        cm_granules last = (end - 1) / SEGMENT;
        if ((end >= (first + 1) * SEGMENT && index->segments[first].leaving_run_end != end) ||
            (begin <= last * SEGMENT && index->segments[last].entering_run_begin != begin))
            return false;
        longest[first] = end - begin > longest[first] ? end - begin : longest[first];
    }
    return true;
}

static bool tree_is_sound(const cm_index *index, const cm_granules *longest, size_t segments)
{
    for (size_t level = 0, below = 1; level <= index->height; level++, below *= NODE) {
        size_t entries = level < index->height ? cm_align_up((segments - 1) / below + 1, NODE) : 1;
        for (size_t entry = 0; entry < entries; entry++) {
            cm_granules maximum = 0;
            for (size_t at = entry * below; at < segments && at < (entry + 1) * below; at++)
                maximum = longest[at] > maximum ? longest[at] : maximum;
            if (index->levels[level][entry] != maximum)
                return false;
        }
    }
    return true;
}

/* `fault` is what the check has found since the byte `at` changed, or NULL. */
static void expect_verdict(const cm_index *index, const char *at, const cm_fault *fault)
{
    cm_granules longest[MOST_SEGMENTS] = {0};
    size_t segments = index->length / SEGMENT + 1;
    size_t offset = (size_t)(at - (const char *)index->segments);
    bool is_sound = bits_are_sound(index, segments) && tags_are_sound(index, longest) &&
                    tree_is_sound(index, longest, segments);
    bool is_in_bits = offset < segments * sizeof(cm_segment) &&
                      offset % sizeof(cm_segment) < offsetof(cm_segment, entering_run_begin);
    fuzz_expect_truth("index-check", !is_sound || is_in_bits, fault != NULL);
    if (is_sound || fault == NULL)
        return;
    expect_blame_on_state(fault);
    fuzz_require("index-check", is_found_in_steps(), "a pass of steps finds a broken index too");
}

static void try_flip(const cm_index *index, char *at, unsigned mask)
{
    cm_fault fault;
    fuzz_flip(at, (uint8_t)mask);
    expect_verdict(index, at, cm_find_damage(fuzz_state.heap, &fault) ? &fault : NULL);
    fuzz_flip(at, (uint8_t)mask);
}

static void try_bits_of(const cm_index *index, size_t granule)
{
    cm_segment *segment = &index->segments[granule / SEGMENT];
    size_t byte = granule % SEGMENT / 8;
    byte = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? sizeof(cm_bits) - 1 - byte : byte;
    try_flip(index, (char *)&segment->used + byte, 1U << granule % 8);
    try_flip(index, (char *)&segment->start + byte, 1U << granule % 8);
}

static void try_path_from(const cm_index *index, size_t segment, unsigned mask)
{
    for (size_t level = 0, entry = segment; level <= index->height; level++, entry /= NODE)
        try_flip(index, (char *)&index->levels[level][entry], mask);
}

/* A bit that is picked at random is hardly ever one at the edge of a run, or one of its tags. */
static void try_edges(const cm_region *region, const fuzz_op *op)
{
    const cm_index *index = &region->index;
    size_t data = run_address(region->data);
    size_t from = data + cm_bytes_in((cm_granules)op->offset % index->length);
    const model_run *run = fuzz_model.free.first;
    while (run != NULL && run->start + run->length <= from)
        run = run->next;
    if (run == NULL || !cm_region_holds(region, run_pointer(run->start)))
        return;
    size_t begin = (run->start - data) / CM_GRANULE;
    size_t end = begin + run->length / CM_GRANULE;
    const size_t edges[] = {begin - (begin != 0), begin, end - 1, end};
    try_path_from(index, begin / SEGMENT, op->mask);
    try_bits_of(index, edges[op->step % 4]);
    try_flip(index, (char *)&index->segments[begin / SEGMENT].leaving_run_end + op->step % 2,
             op->mask);
    try_flip(index, (char *)&index->segments[(end - 1) / SEGMENT].entering_run_begin, op->mask);
}

#endif

/* ---- Links and counters ---- */

static void expect_found(bool also_in_steps)
{
    cm_fault fault;
    fuzz_require("index-check", cm_find_damage(fuzz_state.heap, &fault),
                 "a wrong link or counter is found");
    expect_blame_on_state(&fault);
    fuzz_require("index-check", !also_in_steps || is_found_in_steps(),
                 "a pass of steps finds a wrong link too");
}

static void try_counter(void *counter, uint8_t mask, bool also_in_steps)
{
    fuzz_flip(counter, mask);
    expect_found(also_in_steps);
    fuzz_flip(counter, mask);
}

static void try_links(cm_region *region)
{
    cm_region *parent = region->parent;
    if (parent == NULL)
        return;
    region->parent = region;
    expect_found(true);
    region->parent = parent;

    cm_region *lower = parent->children[CM_LOWER];
    cm_region *higher = parent->children[CM_HIGHER];
    parent->children[CM_LOWER] = higher;
    parent->children[CM_HIGHER] = lower;
    expect_found(false);
    parent->children[CM_LOWER] = lower;
    parent->children[CM_HIGHER] = higher;
}

/* ---- The operation ---- */

void run_flip_index(const fuzz_op *op)
{
    cm_heap *heap = fuzz_state.heap;
    const run_region *given = &fuzz_state.regions[op->count % fuzz_state.region_count];
    cm_region *region = cm_space_region_at(&heap->space, (uintptr_t)run_pointer(given->start));
    char *at = (char *)region->index.segments +
               (size_t)op->offset % cm_index_storage_size(region->index.length);
    if (run_has_damage())
        return;
    size_t *const counters[] = {&heap->space.granules, &heap->space.used_granules,
                                &heap->quarantined};
    try_counter(counters[op->step % 3], op->mask, false);
    try_counter(&region->longest_below, op->mask, true);
    try_links(region);
#if !CM_NARROW_INDEX
    try_edges(region, op);
    try_flip(&region->index, at, op->mask);
#endif

    /* A flip that the checks accept is left in place: it must then be harmless. */
    cm_fault fault;
    IN_C("arena[%zu] ^= (char)0x%02x;", run_address(at), op->mask);
    fuzz_flip(at, op->mask);
    if (cm_find_damage(heap, &fault)) {
        if (fuzz_state.observer.on_fault != NULL)
            fuzz_state.observer.on_fault(fuzz_state.step, &fault, fuzz_state.observer.context);
        IN_C("cm_check(heap); /* false */");
        IN_C("arena[%zu] ^= (char)0x%02x;", run_address(at), op->mask);
        fuzz_flip(at, op->mask);
    }
    run_settle(true);
}
