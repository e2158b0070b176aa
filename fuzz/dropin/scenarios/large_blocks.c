/* Blocks with pages of their own: their fences, their holds, and the reuse of their pages. */
#include "dropin/scenarios/calls.h"
#include "dropin/scenarios/scenario.h"
#include "malloc/mapped/mapped.h"
#include "malloc/mapped/spares.h"

enum { MOST_SPARES = 8, BEYOND_THE_WIPE = 256 << 10 };

static size_t pages_for(size_t size)
{
    return cm_whole_pages(CM_GRANULE + cm_align_up(size + 1, CM_GRANULE));
}

static void expect_fences(char *block, size_t size)
{
    char *pages = NULL;
    size_t pages_size = 0;
    REQUIRE(cm_malloc_mapping_of(block, (void **)&pages, &pages_size));
    REQUIRE(pages_size == cm_whole_pages((size_t)(block - pages) + size + 1));
    REQUIRE(kernel_is_mapped(pages - 1) && !kernel_is_open(pages - 1));
    REQUIRE(kernel_is_mapped(pages + pages_size) && !kernel_is_open(pages + pages_size));
    char *canary = fuzz_either() ? block + size : block - 1;
    *canary ^= 1;
    REQUIRE(!cm_malloc_check());
    scenario_expect_fault(canary < block ? CM_MISUSE_UNDERFLOW : CM_MISUSE_OVERFLOW, canary, NULL);
    *canary ^= 1;
}

/* ---- Spare pages ---- */

static struct {
    size_t sizes[MOST_SPARES]; /* Oldest first. */
    char marks[MOST_SPARES];
    size_t count;
    size_t bytes;
    size_t live_bytes; /* Of the pages of large blocks. */
} spares;

static void forget_spare(size_t place)
{
    spares.bytes -= spares.sizes[place];
    for (spares.count--; place < spares.count; place++) {
        spares.sizes[place] = spares.sizes[place + 1];
        spares.marks[place] = spares.marks[place + 1];
    }
}

static size_t extent_of(size_t size)
{
    return pages_for(size) + 2 * CM_SETTINGS->page_size;
}

/* The mark at a fixed place in its pages tells whose they were. */
static char *mark_of(char *block)
{
    return block - (uintptr_t)(block - 1) % CM_SETTINGS->page_size + BEYOND_THE_WIPE;
}

static size_t distance(size_t first, size_t second)
{
    return first > second ? first - second : second - first;
}

/* Old canaries would tell a reader about the key. Their bytes have the high bit set. */
static void expect_no_canary(const char *bytes, size_t size)
{
    bool found = false;
    for (size_t at = 0; at < size; at++)
        found |= (bytes[at] & 0x80) != 0 && bytes[at] != (char)CM_WIPE_BYTE;
    REQUIRE(!found);
}

static char *allocate_from_spare(size_t size, char mark)
{
    size_t nearest = 0;
    for (size_t place = 0; place < spares.count; place++) {
        if (distance(spares.sizes[place], extent_of(size)) <
            distance(spares.sizes[nearest], extent_of(size)))
            nearest = place;
    }
    char *block = scenario_allocate(size);
    REQUIRE(*mark_of(block) == (spares.count != 0 ? spares.marks[nearest] : 0));
    if (spares.count != 0) {
        kernel_visit_resident(block, size, expect_no_canary);
        forget_spare(nearest);
    }
    spares.live_bytes += pages_for(size);
    *mark_of(block) = mark;
    expect_fences(block, size);
    return block;
}

static void free_to_spare(char *block)
{
    size_t size = cm_dropin_malloc_usable_size(block);
    spares.live_bytes -= pages_for(size);
    size_t limit = spares.live_bytes / 8 > 16 * MIB ? spares.live_bytes / 8 : 16 * MIB;
    if (size <= 32 * MIB) {
        while (spares.count == MOST_SPARES ||
               (spares.count != 0 && spares.bytes + extent_of(size) > limit))
            forget_spare(0);
        spares.marks[spares.count] = *mark_of(block);
        spares.bytes += spares.sizes[spares.count++] = extent_of(size);
    }
    scenario_free(block);
}

/* What other blocks take from the system comes out of the spares, oldest first. */
static void check_spares_make_way(char *large)
{
    size_t before = cm_spare_bytes();
    size_t growth = fuzz_either() ? MIB : MIB - 200 * KIB;
    if (large != NULL)
        scenario_resize(large, cm_dropin_malloc_usable_size(large) + growth);
    else
        scenario_allocate(growth - 1);
    REQUIRE(cm_spare_bytes() ==
                before - (growth == MIB && spares.count != 0 ? spares.sizes[0] : 0) ||
            (large == NULL && growth == MIB && cm_spare_bytes() < before));
}

void fuzz_check_spares(void)
{
    static const size_t sizes[] = {MIB, MIB, 3 * MIB / 2, 2 * MIB, 3 * MIB, 9 * MIB};
    char *blocks[MOST_SPARES + 2];
    scenario_start("profile=default");
    memset(&spares, 0, sizeof spares);
    size_t count = 1 + fuzz_pick(FUZZ_COUNT(blocks));
    size_t choices = 1 + fuzz_pick(FUZZ_COUNT(sizes));
    bool is_big = count <= 5 && fuzz_either();
    if (is_big)
        allocate_from_spare((140 + 12 * fuzz_pick(2)) * MIB, 0);
    for (size_t i = 0; i < count; i++) {
        size_t size = is_big                    ? 9 * MIB >> fuzz_pick(2)
                      : i == 1 && fuzz_rarely() ? 32 * MIB + fuzz_pick(2)
                                                : sizes[fuzz_pick(choices)];
        blocks[i] = allocate_from_spare(size, (char)(1 + i));
    }
    for (size_t i = 0; i < count; i++) {
        free_to_spare(blocks[i]);
        REQUIRE(cm_spare_bytes() == spares.bytes);
    }
    char *last = NULL;
    for (unsigned more = is_big ? 0 : fuzz_pick(3); more > 0; more--)
        last = allocate_from_spare(FUZZ_ONE_OF(sizes), 0);
    REQUIRE(cm_spare_bytes() == spares.bytes);
    check_spares_make_way(last);
}

/* ---- Resizing ---- */

static void expect_left_behind(char *block, size_t step)
{
    cm_dropin_free(block);
    const cm_report *report = dropin_first_report();
    REQUIRE(report != NULL && report->readable_begin == report->readable_end);
    REQUIRE(!cm_is_debugging() || process_step_of(report->freed_by) == step);
    scenario_expect_fault(CM_MISUSE_DOUBLE_FREE, block, NULL);
}

/* Pages are moved and not copied, get room to grow by half, and go back when the block shrinks. */
static void check_resizing(void)
{
    enum { MOVING_STEP = 5 };
    scenario_start("profile=%s:check_pairing=1", fuzz_either() ? "debug" : "default");
    bool keeps_place = !fuzz_rarely();
    kernel_set_quirk(keeps_place ? KERNEL_IS_ORDINARY : KERNEL_IGNORES_PLACES);
    size_t size = scenario_size(MIB, 2 * MIB);
    char *block = scenario_make(&(scenario_call){.entry = BY_NEW, .size = size});
    REQUIRE(cm_mapping_around(block)->reservation_size == extent_of(size));
    REQUIRE(kernel_resident_bytes(mark_of(block), 1) == 0);

    size += size / 4 + 2 * CM_SETTINGS->page_size;
    process_set_step(MOVING_STEP);
    char *moved = cm_dropin_realloc(block, size);
    scenario_expect_fault(CM_MISUSE_MISMATCHED_FREE, block, NULL);
    REQUIRE(moved != block && kernel_resident_bytes(mark_of(moved), 1) == 0);
    expect_fences(moved, size);
    if (keeps_place)
        expect_left_behind(block, MOVING_STEP);

    size += size / 2 - fuzz_pick(2) * size / 4;
    REQUIRE(scenario_resize(moved, size) == moved);
    expect_fences(moved, size);

    size_t small = MIB / 2 - fuzz_pick(2);
    block = scenario_resize(moved, small);
    REQUIRE((block == moved) == (small == MIB / 2));
    if (block == moved) {
        expect_fences(block, small);
        REQUIRE(!kernel_is_mapped(block + MIB) && cm_mapping_around(block + MIB) == NULL);
    }
    scenario_free(block);
    scenario_expect_nothing_lost();
}

/* ---- Holds ---- */

typedef struct queue {
    size_t most_blocks;
    size_t weights[600];
    size_t front;
    size_t back;
    size_t bytes;
} queue;

static void hold(queue *held, size_t weight, size_t most_bytes)
{
    weight = weight > most_bytes ? cm_at_most(weight, CM_CELL_SIZE) : weight;
    held->bytes += held->weights[held->back++] = weight;
    while (held->back - held->front > 1 &&
           (held->back - held->front > held->most_blocks || held->bytes > most_bytes))
        held->bytes -= held->weights[held->front++];
}

/* Large blocks and samples wait apart. Their records are used again. */
static void check_holds(void)
{
    static queue queues[2];
    bool debugs = fuzz_either();
    scenario_system.few_mappings = fuzz_either();
    scenario_create(&(fuzz_traits){0});
    process_has.address_limit = debugs ? 256 * MIB : 0;
    scenario_begin(debugs ? "profile=guard" : "sample_rate=1");
    size_t most_bytes = debugs ? 8 * MIB : 64 * MIB;
    queues[false] = (queue){.most_blocks = debugs ? SIZE_MAX : 512};
    queues[true] = (queue){.most_blocks = scenario_system.few_mappings ? 3 : 64};
    size_t count = fuzz_rarely() ? 560 : 24;
    size_t last_record = 0;
    for (size_t i = 0; i < count; i++) {
        bool large = count == 24 ? fuzz_pick(3) != 0 : i % 70 == 0;
        char *block = scenario_allocate(!large          ? 100
                                        : fuzz_rarely() ? 70 * MIB
                                                        : MIB << fuzz_pick(4));
        size_t position = 0;
        cm_lock_everything();
        const cm_mapping *mapping = cm_next_live_mapping(&position);
        cm_unlock_everything();
        last_record = position > last_record ? position : last_record;
        hold(&queues[large], mapping->reservation_size, most_bytes);
        scenario_free(block);
        REQUIRE(cm_mapped_count().held_bytes == queues[false].bytes + queues[true].bytes);
    }
    scenario_expect_nothing_lost();
    scenario_allocate(MIB);
    size_t position = 0;
    cm_lock_everything();
    REQUIRE(cm_next_live_mapping(&position) != NULL && position <= last_record);
    cm_unlock_everything();
}

void fuzz_check_large_blocks(void)
{
    (fuzz_either() ? check_resizing : check_holds)();
}
