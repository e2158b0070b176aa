#include "fixture.h"

#include "heap/memory.h"

#include <stdlib.h>

char *memory;
cm_heap *heap;

static size_t heap_size;
static cm_fault faults[64];
static size_t faults_seen;
static size_t faults_claimed;

static void keep_fault(const cm_fault *fault, void *context)
{
    (void)context;
    faults[faults_seen++ % COUNT_OF(faults)] = *fault;
}

void clear_memory(void)
{
    if (memory == NULL)
        memory = aligned_alloc(KIB(64), MEMORY_SIZE);
    if (memory == NULL)
        abort();
    if (heap != NULL)
        cm_heap_destroy(heap);
    heap = NULL;
    memset(memory, 0x5A, MEMORY_SIZE);
}

void start_heap_with(size_t size, cm_config config)
{
    clear_memory();
    if (config.on_fault == NULL)
        config.on_fault = keep_fault;
    if (config.key == 0)
        config.key = 1;
    heap_size = size;
    heap = cm_heap_init(memory, size, &config);
    assert_non_null(heap);
}

void start_heap(size_t size)
{
    start_heap_with(size, (cm_config){0});
}

int set_up(void **state)
{
    (void)state;
    faults_seen = faults_claimed = 0;
    start_heap(KIB(16));
    return 0;
}

int tear_down(void **state)
{
    (void)state;
    assert_int_equal(faults_seen, faults_claimed);
    return 0;
}

cm_fault next_fault(void)
{
    assert_true(faults_claimed < faults_seen);
    return faults[faults_claimed++ % COUNT_OF(faults)];
}

void expect_fault(cm_fault_kind kind, const void *address, const void *block, size_t size)
{
    cm_fault fault = next_fault();
    assert_string_equal(cm_fault_name(fault.kind), cm_fault_name(kind));
    assert_ptr_equal(fault.address, address);
    assert_ptr_equal(fault.block, block);
    assert_int_equal(fault.size, size);
}

size_t extent_for(size_t size)
{
    return GRANULES((size + CM_HEADER_SIZE) / CM_GRANULE + 1);
}

char *allocate(size_t size)
{
    char *block = cm_alloc(heap, size);
    assert_non_null(block);
    return block;
}

void fill_heap(void)
{
    for (size_t size; (size = cm_stats(heap).largest_block) != 0;)
        allocate(size);
}

void make_holes(const size_t *lengths, size_t count, char **holes)
{
    for (size_t i = 0; i < count; i++) {
        holes[i] = allocate(FILLING(lengths[i]));
        allocate(0);
    }
    fill_heap();
    for (size_t i = 0; i < count; i++)
        cm_free(heap, holes[i]);
}

typedef struct survey {
    const char *wanted;
    cm_zone found;
    cm_zone last;
    size_t zones[CM_ZONE_DAMAGED + 1];
    size_t used;
    size_t free;
    size_t longest;
} survey;

static bool survey_zone(const cm_zone *zone, void *context)
{
    survey *seen = context;
    if (seen->last.start != NULL && seen->last.region == zone->region) {
        assert_ptr_equal(zone->start, (char *)seen->last.start + seen->last.extent);
        assert_false(zone->state == CM_ZONE_FREE && seen->last.state == CM_ZONE_FREE);
    } else if (seen->last.start != NULL) {
        assert_int_equal(zone->region, seen->last.region + 1);
        assert_true((uintptr_t)zone->start > (uintptr_t)seen->last.start);
    }
    if ((uintptr_t)seen->wanted - (uintptr_t)zone->start < zone->extent)
        seen->found = *zone;
    seen->last = *zone;
    seen->zones[zone->state]++;
    *(zone->state == CM_ZONE_FREE ? &seen->free : &seen->used) += zone->extent;
    if (zone->state == CM_ZONE_FREE && zone->extent > seen->longest)
        seen->longest = zone->extent;
    return true;
}

static survey survey_heap(const void *wanted)
{
    survey seen = {.wanted = wanted};
    cm_walk(heap, survey_zone, &seen);
    return seen;
}

size_t count_zones(cm_zone_state state)
{
    return survey_heap(NULL).zones[state];
}

cm_zone zone_holding(const void *address)
{
    cm_zone zone = survey_heap(address).found;
    assert_non_null(zone.start);
    return zone;
}

void expect_consistent(void)
{
    assert_true(cm_check(heap));
    survey seen = survey_heap(NULL);
    cm_heap_stats stats = cm_stats(heap);
    assert_int_equal(stats.used, seen.used);
    assert_int_equal(stats.free, seen.free);
    assert_int_equal(stats.used + stats.free + stats.overhead, stats.size);
    assert_int_equal(stats.largest_block,
                     seen.longest > CM_HEADER_SIZE ? seen.longest - CM_HEADER_SIZE - 1 : 0);
}

unsigned char peek(const char *at)
{
    uintptr_t word = cm_load_word(cm_word_around(at));
    return ((const unsigned char *)&word)[(uintptr_t)at % sizeof word];
}

void flip(char *at, unsigned bits)
{
    cm_store_byte(at, (unsigned char)(peek(at) ^ bits));
}

void expect_bytes(const char *at, size_t size, unsigned value)
{
    size_t matching = 0;
    while (matching < size && peek(at + matching) == value)
        matching++;
    assert_int_equal(matching, size);
}

uint64_t fingerprint(void)
{
    uint64_t digest = 0;
    for (size_t offset = 0; offset + sizeof digest <= heap_size; offset += sizeof digest) {
        digest = (digest ^ cm_load_eight(memory + offset)) * UINT64_C(0x100000001B3);
        digest ^= digest >> 29;
    }
    return digest;
}

size_t random_below(size_t limit)
{
    static uint64_t seed = 1;
    seed = seed * UINT64_C(6364136223846793005) + 1;
    return (size_t)((seed >> 32) % limit);
}
