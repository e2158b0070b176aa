/* More regions than a program has, and a cursor that was left anywhere among them. */
#include "corners/cases.h"
#include "driver/require.h"
#include "heap/heap.h"
#include "known/choices.h"

enum { REGIONS = 64, REGION_SIZE = 2048, DEEPEST = REGIONS / 2 };

/* Added in order, they would make a list of a tree that did not balance itself. */
static void expect_shallow(const cm_heap *heap)
{
    for (const cm_region *region = NULL; (region = cm_space_next_region(&heap->space, region));) {
        size_t depth = 0;
        for (const cm_region *above = region; above != NULL; above = above->parent)
            depth++;
        REQUIRE(depth <= DEEPEST);
    }
}

static void expect_cursor_recovers(const cm_heap *heap, size_t position)
{
    cm_check_cursor cursor = {.position = position};
    REQUIRE(cm_check_step(heap, &cursor, SIZE_MAX, NULL) && cursor.passes == 1);
}

void fuzz_check_many_regions(void)
{
    static _Alignas(CM_GRANULE) char memory[REGIONS][REGION_SIZE];
    cm_heap *heap = cm_heap_init(memory, sizeof memory, NULL);
    cm_heap_destroy(heap);
    heap = cm_heap_init(memory[0], REGION_SIZE, NULL);
    for (size_t i = 1; i < REGIONS; i++)
        REQUIRE(cm_heap_add_region(heap, memory[i], REGION_SIZE - CM_GRANULE * fuzz_pick(64)));
    expect_shallow(heap);
    const cm_region *first = cm_space_next_region(&heap->space, NULL);
    for (size_t beyond = 0; beyond <= cm_segments_for(first->index.length) + 1; beyond++)
        expect_cursor_recovers(heap, first->rank + beyond);
    cm_heap_destroy(heap);
}
