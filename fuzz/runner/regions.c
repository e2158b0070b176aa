#include "runner/regions.h"

#include "runner/callbacks.h"
#include "runner/compare.h"
#include "runner/poison.h"
#include "runner/statements.h"

#include <stdlib.h>
#include <string.h>

enum {
    PAGE = 4096,
    FIRST_REGION_AT = MODEL_ARENA_SIZE / 4,
    /* No heap may assume that memory is zero. */
    DIRT = 0xA5,
    /* More than a heap's fixed overhead, so that this much must be accepted. */
    SURELY_ENOUGH = 512,
    GROWTH_STEP = 700,
};

void run_open_arena(void)
{
    static char *arena;
    if (arena == NULL) {
        arena = aligned_alloc(MODEL_ARENA_SIZE, MODEL_ARENA_SIZE);
        fuzz_require("setup", arena != NULL, "there is memory for the arena");
    }
    /* The heap may touch only what it is given. */
    run_poison(arena, MODEL_ARENA_SIZE);
    fuzz_state.arena = arena;
}

static void hand_over(size_t start, size_t size)
{
    run_unpoison(run_pointer(start), size);
    memset(run_pointer(start), DIRT, size);
}

static bool is_in_arena(size_t start, size_t size)
{
    return start >= PAGE && start < MODEL_ARENA_SIZE && size <= MODEL_ARENA_SIZE - start;
}

static bool is_unused(size_t start, size_t size)
{
    if (!is_in_arena(start, size))
        return false;
    for (size_t i = 0; i < fuzz_state.region_count; i++)
        if (start < fuzz_state.regions[i].end && fuzz_state.regions[i].start < start + size)
            return false;
    return true;
}

static bool widen_bounds(const cm_zone *zone, void *context)
{
    run_region *region = context;
    size_t start = run_address(zone->start);
    if (start >= region->start && start < region->end) {
        region->first_granule = region->first_granule != 0 ? region->first_granule : start;
        region->granules_end = start + zone->extent;
    }
    return true;
}

/* Records that a region took `size` more bytes, and finds the granules that it gained. */
static run_growth measure(run_region *region, size_t size)
{
    run_growth growth = {.start = region->granules_end,
                         .region = (size_t)(region - fuzz_state.regions),
                         .given_at = region->end,
                         .given = size};
    region->end += size;
    cm_walk(fuzz_state.heap, widen_bounds, region);
    growth.start = growth.start != 0 ? growth.start : region->first_granule;
    fuzz_require("region", growth.start < region->granules_end, "accepted memory adds a granule");
    growth.length = region->granules_end - growth.start;
    fuzz_require("region",
                 region->granules_end <= region->end && growth.length % CM_GRANULE == 0 &&
                     (growth.start + CM_HEADER_SIZE) % CM_GRANULE == 0,
                 "granules are aligned and lie in the memory given");
    return growth;
}

static run_growth measure_new_region(size_t start, size_t size)
{
    run_region *region = &fuzz_state.regions[fuzz_state.region_count++];
    *region = (run_region){.start = start, .end = start};
    return measure(region, size);
}

static bool tell_model(run_growth growth)
{
    if (growth.length == 0)
        return false;
    model_add_granules(&fuzz_model, growth.start, growth.length, growth.region);
    model_write_log(
        &fuzz_model.events,
        (model_note){.kind = CM_EVENT_GROW, .block = growth.given_at, .size = growth.given});
    return true;
}

static void expect_verdict(const char *check, bool accepted, bool allowed, bool required)
{
    if (!allowed || required)
        fuzz_expect_truth(check, allowed, accepted);
}

static run_growth add_region(size_t start, size_t size, bool required)
{
    bool allowed = is_unused(start, size);
    if (allowed)
        hand_over(start, size);
    bool accepted = cm_heap_add_region(fuzz_state.heap, run_pointer(start), size);
    expect_verdict("add-region", accepted, allowed, required || size >= SURELY_ENOUGH);
    return accepted ? measure_new_region(start, size) : (run_growth){0};
}

static run_growth extend(size_t start, size_t size)
{
    run_region *region = NULL;
    for (size_t i = 0; i < fuzz_state.region_count; i++)
        if (fuzz_state.regions[i].end == start)
            region = &fuzz_state.regions[i];
    bool allowed = region != NULL && is_unused(start, size);
    if (allowed)
        hand_over(start, size);
    bool accepted = cm_heap_extend(fuzz_state.heap, run_pointer(start), size);
    /* The index moves into the new memory, and with 8-byte granules it is near 6% of the region. */
    size_t index_size = allowed ? (region->end - region->start) / 14 : 0;
    expect_verdict("extend", accepted, allowed, size >= SURELY_ENOUGH + index_size);
    if (!accepted || region == NULL)
        return (run_growth){0};
    return measure(region, size);
}

void run_give_memory(const fuzz_op *op)
{
    const run_region *beside = &fuzz_state.regions[op->count % fuzz_state.region_count];
    size_t size = fuzz_size_in_bytes(op->size, 0);
    bool is_new = op->kind == FUZZ_OP_ADD_REGION;
    bool is_absurd = op->size.base != FUZZ_FROM_ZERO;
    size_t start = beside->end + (size_t)op->offset;
    if (is_new && op->place == FUZZ_PLACE_PAGE)
        start = (size_t)op->offset * (PAGE + 1);
    else if (is_new && op->place == FUZZ_PLACE_BEFORE)
        start = beside->start - (size_t)op->offset - size;
    if (!is_in_arena(start, is_absurd ? 0 : size) ||
        (is_new && fuzz_state.region_count == MODEL_MAX_REGIONS))
        return;
    IN_C("cm_heap_%s(heap, arena + %zu, %zuU);", is_new ? "add_region" : "extend", start, size);
    run_settle(tell_model(is_new ? add_region(start, size, false) : extend(start, size)));
}

static run_growth grow_by_policy(fuzz_growth policy, size_t size)
{
    size_t bottom = SIZE_MAX;
    size_t top = 0;
    for (const run_region *region = fuzz_state.regions;
         region < fuzz_state.regions + fuzz_state.region_count; region++) {
        bottom = region->start < bottom ? region->start : bottom;
        top = region->end > top ? region->end : top;
    }
    size = policy == FUZZ_GROW_EXTEND_IN_STEPS ? GROWTH_STEP : size;
    bool is_new = policy == FUZZ_GROW_ADD_ABOVE || policy == FUZZ_GROW_ADD_BELOW;
    size_t start = is_new ? top + fuzz_state.step % CM_GRANULE : top;
    start = policy == FUZZ_GROW_ADD_BELOW ? bottom - size : start;
    if (policy == FUZZ_GROW_DECLINE || !is_unused(start, size) ||
        fuzz_state.growth_count == RUN_MAX_GROWTHS || fuzz_state.region_count == MODEL_MAX_REGIONS)
        return (run_growth){0};
    IN_C("will_grow(cm_heap_%s, arena + %zu, %zu);", is_new ? "add_region" : "extend", start, size);
    run_growth growth = is_new ? add_region(start, size, true) : extend(start, size);
    growth.is_enough = is_new;
    return growth;
}

static void grow(cm_heap *heap, size_t size, void *context)
{
    fuzz_require("context", heap == fuzz_state.heap && context == &fuzz_state,
                 "grow gets the heap and the configured context");
    run_expect_lock(false, "grow runs without the lock");
    if (fuzz_state.growth_count > 0) {
        const run_growth *last = &fuzz_state.growths[fuzz_state.growth_count - 1];
        fuzz_require("grow", last->length != 0, "grow is not called again after it added nothing");
        fuzz_require("grow", !last->is_enough || fuzz_model.fit == CM_FIT_CUSTOM,
                     "a region of the size that grow was told is enough");
    }
    run_growth growth = grow_by_policy(fuzz_state.setup.growth, size);
    fuzz_state.growths[fuzz_state.growth_count++] = growth;
}

bool run_replay_growth(void)
{
    fuzz_require("grow", fuzz_state.growths_modelled < fuzz_state.growth_count,
                 "grow is called when no run fits");
    return tell_model(fuzz_state.growths[fuzz_state.growths_modelled++]);
}

/* However sound the rest of the configuration is. */
static void expect_flaws_refused(void *memory, size_t size, const cm_config *config)
{
    cm_config half_locked = *config;
    cm_config boundless = *config;
    half_locked.unlock = NULL;
    boundless.quarantine = SIZE_MAX;
    fuzz_require("init", config->lock == NULL || cm_heap_init(memory, size, &half_locked) == NULL,
                 "a lock with no unlock is refused");
    fuzz_require("init", cm_heap_init(memory, size, &boundless) == NULL,
                 "a quarantine that no memory could hold is refused");
    fuzz_require("init", cm_heap_init(NULL, size, config) == NULL, "NULL is refused as memory");
}

bool run_init_heap(void)
{
    const fuzz_heap_setup *setup = &fuzz_state.setup;
    size_t start = FIRST_REGION_AT + setup->misalignment;
    cm_config config = run_config();
    config.grow = setup->growth != FUZZ_GROW_NO_CALLBACK ? grow : NULL;
    run_policy policy = run_policy_for(setup->fit);
    hand_over(start, setup->size);
    IN_C("cm_config config = {.fit = %s, .fit_score = %s, .key = 0x%llxU,\n"
         "                        .quarantine = %zu, .on_fault = report%s%s%s};",
         policy.fit_in_c, policy.score_in_c, (unsigned long long)setup->key, setup->quarantine,
         config.grow != NULL ? ", .grow = grow" : "", setup->owners ? ", .owner = owner" : "",
         setup->wipe_limit != 0 ? fuzz_say(", .wipe_limit = %zu", setup->wipe_limit).text : "");
    IN_C("cm_heap *heap = cm_heap_init(arena + %zu, %zu, &config);", start, setup->size);
    IN_C("if (heap == NULL)\n        return 0;");
    expect_flaws_refused(run_pointer(start), setup->size, &config);
    fuzz_state.heap = cm_heap_init(run_pointer(start), setup->size, &config);
    expect_verdict("init", fuzz_state.heap != NULL, setup->fit < FUZZ_FIT_UNKNOWN,
                   setup->size >= SURELY_ENOUGH + setup->quarantine * sizeof(void *));
    if (fuzz_state.heap == NULL)
        return false;
    tell_model(measure_new_region(start, setup->size));
    run_settle(false);
    return true;
}

void run_destroy_heap(void)
{
    cm_heap_destroy(fuzz_state.heap);
    for (size_t i = 0; i < fuzz_state.region_count; i++) {
        const run_region *region = &fuzz_state.regions[i];
        run_expect_no_poison(run_pointer(region->start), region->end - region->start);
    }
}
