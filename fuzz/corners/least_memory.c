/* How a buffer is shared out: none of it lies idle that could be a granule, and a region may be as
 * small as one block. */
#include "corners/cases.h"
#include "driver/require.h"
#include "heap/index.h"
#include "known/choices.h"

enum { MEMORY_SIZE = 40000, FIRST_SIZE = 1024, STATE_ALIGNMENT = 8 };

static _Alignas(CM_GRANULE) char memory[FIRST_SIZE + MEMORY_SIZE];

static size_t with_index(size_t granules)
{
    return granules * CM_GRANULE + cm_index_storage_size((cm_granules)granules);
}

/* One more granule is set aside, for aligning the rest. */
static void check_new_heap(size_t granules)
{
    cm_config config = {.quarantine = fuzz_pick(4)};
    cm_heap *heap = cm_heap_init(memory, sizeof memory, &config);
    cm_geometry geometry = cm_heap_geometry(heap);
    cm_heap_destroy(heap);
    REQUIRE(geometry.granule == CM_GRANULE && geometry.quarantine == config.quarantine);
    REQUIRE(geometry.segment_granules == CM_SEGMENT_GRANULES);

    size_t padding = fuzz_pick(STATE_ALIGNMENT);
    char *start = memory + CM_GRANULE - padding;
    size_t least = padding + geometry.state + with_index(granules) + CM_GRANULE;
    for (size_t lacking = 0; lacking <= 1; lacking++) {
        heap = cm_heap_init(start, least - lacking, &config);
        size_t expected = granules - lacking > CM_HEADER_SIZE / CM_GRANULE ? granules - lacking : 0;
        REQUIRE((heap != NULL ? cm_stats(heap).free : 0) == expected * CM_GRANULE);
        if (heap != NULL)
            cm_heap_destroy(heap);
    }
}

static bool note_start(const cm_zone *zone, void *start)
{
    *(char **)start = zone->start;
    return false;
}

static void check_extension(size_t added)
{
    /* The memory that is added may have been an earlier heap's. */
    REQUIRE(cm_heap_init(memory, sizeof memory, NULL) != NULL);
    cm_heap *heap = cm_heap_init(memory, FIRST_SIZE, NULL);
    char *first = NULL;
    cm_walk(heap, note_start, &first);
    size_t granules = cm_stats(heap).free / CM_GRANULE + added;
    size_t least = (size_t)(first - memory) + with_index(granules) - FIRST_SIZE;
    size_t lacking = fuzz_either();
    REQUIRE(cm_heap_extend(heap, memory + FIRST_SIZE, least - lacking) == (added > lacking));
    REQUIRE(cm_stats(heap).free == (granules - lacking) * CM_GRANULE && cm_check(heap));

    /* Memory that would end past the last address is none. */
    char *end = memory + sizeof memory;
    REQUIRE(!cm_heap_add_region(heap, end, 0 - (uintptr_t)end) && !cm_heap_extend(heap, NULL, 64));
    cm_heap_destroy(cm_heap_init(memory, sizeof memory, NULL));
}

/* Regions may touch, but share no byte. A new heap needs no end to the last one in its place. */
static void check_neighbours(void)
{
    char *middle = memory + FIRST_SIZE + fuzz_pick(CM_GRANULE);
    REQUIRE(cm_heap_init(memory, sizeof memory, NULL) != NULL);
    cm_heap *heap = cm_heap_init(middle, FIRST_SIZE, NULL);
    REQUIRE(!cm_heap_add_region(heap, memory, (size_t)(middle - memory) + 1));
    REQUIRE(!cm_heap_add_region(heap, middle + FIRST_SIZE - 1, FIRST_SIZE));
    REQUIRE(cm_heap_add_region(heap, memory, (size_t)(middle - memory)));
    REQUIRE(cm_heap_add_region(heap, middle + FIRST_SIZE, FIRST_SIZE) && cm_check(heap));
    cm_heap_destroy(cm_heap_init(memory, sizeof memory, NULL));
}

/* An empty block has only its own address. A region can also be too large, and is left untouched.
 */
static void check_extremes(void)
{
    cm_heap *heap = cm_heap_init(memory, sizeof memory, NULL);
    char *empty = cm_alloc(heap, 0);
    REQUIRE(cm_block_of(heap, empty) == empty && cm_block_of(heap, empty + 1) == NULL);
    cm_heap_destroy(heap);
    uint64_t too_large = ((uint64_t)CM_MAX_REGION_GRANULES + 1) * 2 * CM_GRANULE;
    REQUIRE((size_t)too_large != too_large ||
            cm_heap_init(memory, (size_t)too_large, NULL) == NULL);
}

void fuzz_check_least_memory(void)
{
    size_t granules = 1 + (fuzz_either() ? fuzz_pick(3) : 8 * fuzz_pick(256) + fuzz_pick(8));
    check_new_heap(granules);
    check_extension(granules);
    check_neighbours();
    check_extremes();
}
