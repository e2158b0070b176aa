#include "runner/inspect.h"

#include "program/contents.h"
#include "runner/callbacks.h"
#include "runner/compare.h"
#include "runner/poison.h"

/* Larger blocks are verified when they are freed, resized or swept, and by a check step. */
enum { VERIFIED_AT_EVERY_STEP = 256, SEGMENT_SIZE = 64 * CM_GRANULE };

typedef struct walk {
    const model_run *run;
    const model_block *block;
    size_t zones_left;
    size_t verify_up_to;
    size_t region;
    size_t regions_entered;
} walk;

/* Takes the lower of the next run and the next block; false at the end. */
static bool next_zone(walk *w, cm_zone *zone, size_t *size_slack)
{
    const model_run *run = w->run;
    const model_block *block = w->block;
    size_t region;
    *size_slack = 0;
    if (run != NULL && (block == NULL || run->start < block->start)) {
        *zone = (cm_zone){.start = run_pointer(run->start), .extent = run->length};
        run_expect_poison(zone, false);
        region = run->region;
        w->run = run->next;
    } else if (block != NULL) {
        model_note note = model_note_about(block, 0, 0);
        *zone = (cm_zone){.state = model_front_changed(block) ? CM_ZONE_DAMAGED : block->state,
                          .start = run_pointer(block->start),
                          .extent = block->extent,
                          .block = run_pointer(note.block),
                          .size = note.size,
                          .marked = block->marked,
                          .owner = note.owner};
        *size_slack = note.size_slack;
        run_expect_poison(zone, block->state == CM_ZONE_LIVE && note.size_slack == 0);
        if (block->state == CM_ZONE_LIVE && block->size <= w->verify_up_to)
            fuzz_expect_pattern("contents", zone->block, block->size, block->pattern);
        region = block->region;
        w->block = block->next;
    } else {
        return false;
    }
    w->regions_entered += region != w->region;
    w->region = region;
    zone->region = w->regions_entered - 1;
    zone->region_memory = run_pointer(fuzz_state.regions[region].start);
    zone->region_size = fuzz_state.regions[region].end - fuzz_state.regions[region].start;
    return true;
}

static fuzz_text word_zone(const cm_zone *zone)
{
    static const char *const states[] = {"free", "live", "quarantined", "retired", "damaged"};
    if (zone == NULL)
        return fuzz_say("no more zones");
    return fuzz_say(
        "%s%s zone of %zu bytes at %s in region %zu (%zu at %s), block %s of %s, owner %#jx",
        zone->marked ? "marked " : "",
        (unsigned)zone->state <= CM_ZONE_DAMAGED ? states[zone->state] : "unknown", zone->extent,
        run_name(run_address(zone->start)).text, zone->region, zone->region_size,
        run_name(run_address(zone->region_memory)).text, run_name(run_address(zone->block)).text,
        run_bytes(zone->size).text, (uintmax_t)zone->owner);
}

__attribute__((noinline)) _Noreturn static void fail_with_zones(const cm_zone *expected,
                                                                const cm_zone *actual)
{
    fuzz_fail("walk", word_zone(expected), word_zone(actual));
}

static bool compare_zone(const cm_zone *actual, void *context)
{
    walk *w = context;
    cm_zone expected;
    size_t size_slack;
    run_expect_lock(true, "a visitor runs with the lock held");
    if (w->zones_left == 0 || !next_zone(w, &expected, &size_slack))
        fail_with_zones(NULL, actual);
    if (expected.state != actual->state || expected.start != actual->start ||
        expected.extent != actual->extent || expected.block != actual->block ||
        expected.size - actual->size > size_slack || expected.region != actual->region ||
        expected.owner != actual->owner || expected.region_memory != actual->region_memory ||
        expected.region_size != actual->region_size ||
        (expected.marked != actual->marked && expected.state != CM_ZONE_DAMAGED))
        fail_with_zones(&expected, actual);
    return --w->zones_left > 0;
}

static void compare_zones(size_t zone_limit, size_t verify_up_to)
{
    walk w = {fuzz_model.free.first, fuzz_model.blocks, zone_limit, verify_up_to, SIZE_MAX, 0};
    cm_zone missed;
    size_t size_slack;
    cm_walk(fuzz_state.heap, compare_zone, &w);
    if (w.zones_left > 0 && next_zone(&w, &missed, &size_slack))
        fail_with_zones(&missed, NULL);
    run_settle(true);
}

static bool counts_for(const model_block *block, uintptr_t owner)
{
    return block->state == CM_ZONE_LIVE && !model_front_changed(block) && block->owner == owner;
}

/* Adds up the owner of `first`; false unless that is its lowest block. */
static bool total_from(const model_block *first, cm_owner_total *total)
{
    *total = (cm_owner_total){.owner = first->owner};
    for (const model_block *block = fuzz_model.blocks; block != NULL; block = block->next) {
        if (!counts_for(block, first->owner))
            continue;
        if (total->blocks++ == 0 && block != first)
            return false;
        total->bytes += block->size;
    }
    return total->blocks > 0;
}

static void expect_total(cm_owner_total expected, cm_owner_total actual)
{
    fuzz_expect_number("total-owner", expected.owner, actual.owner);
    fuzz_expect_number("total-blocks", expected.blocks, actual.blocks);
    fuzz_expect_number("total-bytes", expected.bytes, actual.bytes);
}

static void compare_totals(size_t capacity)
{
    static cm_owner_total totals[MODEL_MAX_BLOCKS];
    size_t actual = cm_totals_by_owner(fuzz_state.heap, totals, capacity);
    size_t owners = 0;
    for (const model_block *block = fuzz_model.blocks; block != NULL; block = block->next) {
        cm_owner_total expected;
        if (!total_from(block, &expected))
            continue;
        expect_total(expected, cm_total_of(fuzz_state.heap, block->owner));
        if (owners < capacity && owners < actual)
            expect_total(expected, totals[owners]);
        owners++;
    }
    fuzz_expect_number("total-owners", owners > capacity ? capacity + 1 : owners, actual);
}

void run_walk(size_t zone_limit)
{
    compare_totals(zone_limit);
    compare_zones(zone_limit, 0);
}

static void compare_stats(void)
{
    const model *m = &fuzz_model;
    size_t given = 0;
    size_t longest = 0;
    for (size_t i = 0; i < fuzz_state.region_count; i++)
        given += fuzz_state.regions[i].end - fuzz_state.regions[i].start;
    for (const model_run *run = m->free.first; run != NULL; run = run->next)
        longest = run->length > longest ? run->length : longest;
    size_t in_runs = m->usable - m->used;

    cm_heap_stats stats = cm_stats(fuzz_state.heap);
    fuzz_expect_number("stats-size", given, stats.size);
    fuzz_expect_number("stats-used", m->used, stats.used);
    fuzz_expect_number("stats-free", in_runs, stats.free);
    fuzz_expect_number("stats-overhead", given - m->usable, stats.overhead);
    fuzz_expect_number("stats-lowest-free", m->usable - m->peak_used, stats.lowest_free);
    fuzz_expect_number("stats-largest-block", longest > m->front ? longest - m->front - 1 : 0,
                       stats.largest_block);
    fuzz_expect_number("stats-failed-requests", m->failed_requests, stats.failed_requests);
    fuzz_expect_number("stats-fragmentation", in_runs > 0 ? (in_runs - longest) * 100 / in_runs : 0,
                       stats.fragmentation);
    run_settle(true);
}

/* The lowest damage at or above `from`. */
static bool find_damage(size_t from, model_note *damage)
{
    for (const model_block *block = fuzz_model.blocks; block != NULL; block = block->next)
        if (block->start >= from && model_damage(block, damage))
            return true;
    return false;
}

bool run_has_damage(void)
{
    model_note damage;
    return find_damage(0, &damage);
}

/* Compares a problem that a checking call found with the lowest at or above `from`. */
static void expect_damage(size_t from, bool found, const cm_fault *fault)
{
    model_note expected;
    bool exists = find_damage(from, &expected);
    if (!exists && !found)
        return;
    model_note actual = found ? run_note_of(fault) : (model_note){0};
    run_expect_note("check", exists ? &expected : NULL, found ? &actual : NULL);
}

void run_inspect(void)
{
    cm_fault fault;
    bool intact = cm_check(fuzz_state.heap);
    run_settle(true);
    if (!intact || run_has_damage()) {
        expect_damage(0, cm_find_damage(fuzz_state.heap, &fault), &fault);
        fuzz_expect_truth("check", !run_has_damage(), intact);
    }
    compare_zones(SIZE_MAX, VERIFIED_AT_EVERY_STEP);
    compare_stats();
}

/* A pass must report the first problem of every stretch that has one, in bounded steps. */
static void check_one_pass(size_t segments)
{
    size_t stretches = 0;
    for (size_t i = 0; i < fuzz_state.region_count; i++) {
        const run_region *region = &fuzz_state.regions[i];
        stretches += (region->granules_end - region->first_granule - 1) / SEGMENT_SIZE + 1;
    }
    cm_check_cursor cursor = {0};
    size_t steps = 0;
    size_t from = 0;
    for (cm_fault fault; cursor.passes == 0; steps++) {
        fuzz_require("check-step", steps < stretches + fuzz_state.region_count,
                     "a pass takes a step for each stretch, and at most one more a region");
        if (cm_check_step(fuzz_state.heap, &cursor, segments, &fault))
            continue;
        expect_damage(from, true, &fault);
        const model_block *block = model_block_at(&fuzz_model, run_address(fault.block));
        const run_region *region = &fuzz_state.regions[block->region];
        from = block->start - (block->start - region->first_granule) % SEGMENT_SIZE + SEGMENT_SIZE;
        from = from < region->granules_end ? from : region->granules_end;
    }
    expect_damage(from, false, NULL);
    fuzz_require("check-step", steps * segments >= stretches, "a step does bounded work");
}

void run_check_in_steps(size_t segments)
{
    check_one_pass(segments);
    /* This cursor lives through the changes that the program makes in between. */
    bool intact = cm_check_step(fuzz_state.heap, &fuzz_state.cursor, segments, NULL);
    fuzz_require("check-step", intact || run_has_damage(), "a step finds only real damage");
    run_settle(true);
    compare_zones(SIZE_MAX, SIZE_MAX);
}
