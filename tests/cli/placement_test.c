/* `coalmine replay` simulates a heap. These hold the simulation to the real one. */
#include "heap/seal.h"
#include "trace/replay/sizing.h"
#include "trace/replay/target.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum { SLOTS = 40, REQUESTS = 1500, SEEDS = 8, MOST_ALIGNMENT_LOG2 = 8 };

static _Alignas(1 << MOST_ALIGNMENT_LOG2) char memory[1 << 20];

static uintptr_t anyone(const void *caller, void *context)
{
    (void)caller, (void)context;
    return 1;
}

static cm_heap *heap_for(const cm_script *script, cm_fit fit, size_t size)
{
    return cm_heap_init(
        memory, size,
        &(cm_config){.fit = fit,
                     .quarantine = script->geometry.quarantine,
                     .owner = script->geometry.front > CM_HEADER_SIZE ? anyone : NULL});
}

/* Each combination of owners and a quarantine; with neither, the geometry is left to default. */
static cm_trace_geometry geometry_for(uint64_t seed)
{
    cm_trace_geometry logged = {.granule = CM_GRANULE,
                                .front = CM_HEADER_SIZE + (seed & 2 ? CM_OWNER_SIZE : 0),
                                .quarantine = seed & 4 ? 5 : 0};
    return seed < 2 ? (cm_trace_geometry){0} : cm_target_geometry("host", logged);
}

static cm_script random_script(uint64_t seed)
{
    cm_script script = {.geometry = geometry_for(seed)};
    bool live[SLOTS] = {false};
    for (uint64_t i = 0; i < REQUESTS; i++) {
        uint64_t random = cm_mix(seed * REQUESTS + i);
        cm_request request = {.size = 1 + (random >> 8) % (random % 5 == 0 ? 3000 : 100),
                              .slot = (uint32_t)(random >> 32) % SLOTS};
        if (live[request.slot])
            request.kind = random % 3 == 0 ? CM_CHANGE_RESIZED : CM_CHANGE_FREED;
        if (request.kind != CM_CHANGE_FREED && seed % 2 == 0 && random % 7 == 0)
            request.alignment_log2 = MOST_ALIGNMENT_LOG2;
        live[request.slot] = request.kind != CM_CHANGE_FREED;
        CM_PUSH(script.latest, request);
    }
    return script;
}

static bool serve(cm_heap *heap, cm_request request, char **block)
{
    if (request.kind == CM_CHANGE_FREED)
        cm_free(heap, *block);
    else if (request.kind == CM_CHANGE_RESIZED)
        *block =
            cm_aligned_realloc(heap, *block, (size_t)1 << request.alignment_log2, request.size);
    else
        *block = cm_aligned_alloc(heap, (size_t)1 << request.alignment_log2, request.size);
    return *block != NULL;
}

static bool buffer_serves(const cm_script *script, cm_fit fit, size_t size)
{
    char *blocks[SLOTS] = {NULL};
    cm_heap *heap = heap_for(script, fit, size);
    bool served = true;
    for (size_t i = 0; served && i < REQUESTS; i++)
        served = serve(heap, script->latest.items[i], &blocks[script->latest.items[i].slot]);
    cm_heap_destroy(heap);
    return served;
}

static void expect_same_addresses(const cm_script *script, cm_fit fit)
{
    char *blocks[SLOTS] = {NULL};
    cm_heap *heap = heap_for(script, fit, sizeof memory);
    char *first = cm_alloc(heap, 0);
    cm_free(heap, first);
    cm_flush_quarantine(heap);
    cm_placement placement = {.fit = fit,
                              .geometry = script->geometry,
                              .fixed_length = cm_stats(heap).free / CM_GRANULE,
                              .origin = (uintptr_t)first / CM_GRANULE};
    for (size_t i = 0; i < REQUESTS; i++) {
        cm_request request = script->latest.items[i];
        assert_true(serve(heap, request, &blocks[request.slot]));
        assert_true(cm_placement_serve(&placement, request));
        if (request.kind != CM_CHANGE_FREED)
            assert_ptr_equal(blocks[request.slot],
                             first + placement.blocks.items[request.slot].begin * CM_GRANULE);
    }
    cm_placement_release(&placement);
    cm_heap_destroy(heap);
}

static void expect_smallest_buffer(cm_script *script, cm_fit fit)
{
    size_t size = cm_smallest_buffer(script, cm_measure_footprint(script, fit));
    assert_in_range(size, 1, sizeof memory);
    assert_true(buffer_serves(script, fit, size));
    assert_false(buffer_serves(script, fit, size - CM_GRANULE));
}

static void the_simulation_places_and_sizes_as_the_heap_does(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        cm_script script = random_script(seed);
        for (cm_fit fit = CM_FIT_FIRST; fit <= CM_FIT_WORST; fit++) {
            expect_same_addresses(&script, fit);
            expect_smallest_buffer(&script, fit);
        }
        cm_script_release(&script);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_simulation_places_and_sizes_as_the_heap_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
