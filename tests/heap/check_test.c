/* cm_check and its relatives. The index is damaged through the heap's own headers. */
#include "heap/heap.h"

#include "fixture.h"

static size_t stretches_in_region(const void *inside)
{
    const cm_region *region = cm_space_region_at(&heap->space, (uintptr_t)inside);
    return region->index.length / 64 + 1;
}

TEST(the_first_damaged_block_is_described_and_nothing_changes)
{
    allocate(3000);
    char *low = allocate(10);
    char *high = allocate(10);
    flip(high - 1, 1);
    flip(low + 10, 1);
    uint64_t before = fingerprint();
    cm_fault damage;
    assert_false(cm_check(heap));
    assert_true(cm_find_damage(heap, &damage));
    assert_int_equal(damage.kind, CM_FAULT_OVERFLOW);
    assert_ptr_equal(damage.address, low + 10);
    assert_ptr_equal(damage.block, low);
    assert_int_equal(damage.size, 10);
    assert_true(fingerprint() == before);
}

static void expect_flip_found(void *word, size_t bit)
{
    char *byte = (char *)word + bit / 8;
    flip(byte, 1U << bit % 8);
    bool holds = cm_check(heap);
    flip(byte, 1U << bit % 8);
    assert_false(holds);
}

static void expect_flips_found(void *word, size_t size)
{
    for (size_t bit = 0; bit < 8 * size; bit++)
        expect_flip_found(word, bit);
}

#if CM_NARROW_INDEX
static cm_granules *leaf_of_a_free_segment(cm_index *index)
{
    return &index->tree[index->first_leaf + 1];
}

static void expect_tree_and_tags_checked(cm_index *index, cm_span run)
{
    expect_flips_found(index->tree, 2 * index->leaves * sizeof(cm_granules));
    expect_flips_found(&cm_segment_of(index, run.begin)[1].start, sizeof(cm_bits));
    expect_flips_found(&cm_segment_of(index, run.end - 1)[-1].start, sizeof(cm_bits));
}
#else
static cm_granules *leaf_of_a_free_segment(cm_index *index)
{
    return &index->levels[0][1];
}

static void expect_tree_and_tags_checked(cm_index *index, cm_span run)
{
    /* The levels lie one after the other, with their padding. */
    size_t entries = (size_t)(index->levels[index->height] - index->levels[0]) + 1;
    expect_flips_found(index->levels[0], entries * sizeof(cm_granules));
    expect_flips_found(&cm_segment_of(index, run.begin)->leaving_run_end, sizeof(cm_granules));
    expect_flips_found(&cm_segment_of(index, run.end)->entering_run_begin, sizeof(cm_granules));
    /* The tag of the short run at the start of the first segment. */
    expect_flips_found(&index->segments[0].entering_run_begin, sizeof(cm_granules));
}
#endif

TEST(any_flipped_bit_of_the_bitmaps_the_tree_or_the_counters_is_found)
{
    start_heap(KIB(20));
    char *holes[5];
    make_holes((size_t[]){3, 200, 2, 64, 30}, 5, holes);
    cm_region *region = heap->space.root;
    cm_index *index = &region->index;
    for (size_t segment = 0; segment < cm_segments_for(index->length); segment++) {
        expect_flips_found(&index->segments[segment].used, sizeof(cm_bits));
        if (!CM_NARROW_INDEX || index->segments[segment].used != 0)
            expect_flips_found(&index->segments[segment].start, sizeof(cm_bits));
    }
    expect_tree_and_tags_checked(
        index, cm_index_run_at(index, cm_granule_of(region, holes[1] - CM_HEADER_SIZE)));
    expect_flips_found(&region->longest_below, sizeof(cm_granules));
    expect_flips_found(&heap->space.granules, sizeof(size_t));
    expect_flips_found(&heap->space.used_granules, sizeof(size_t));
    expect_flips_found(&heap->quarantined, sizeof(size_t));
    assert_true(cm_check(heap));
}

TEST(a_damaged_index_is_named_as_such)
{
    *leaf_of_a_free_segment(&heap->space.root->index) = 5;
    cm_fault damage;
    assert_true(cm_find_damage(heap, &damage));
    assert_int_equal(damage.kind, CM_FAULT_CORRUPT_INDEX);
    assert_null(damage.block);
    cm_check_cursor cursor = {0};
    assert_false(cm_check_step(heap, &cursor, SIZE_MAX, NULL));
}

TEST(a_broken_link_between_regions_is_found)
{
    assert_true(cm_heap_add_region(heap, memory + KIB(16), KIB(4)));
    cm_region *root = heap->space.root;
    cm_region *child = root->children[root->children[0] == NULL];
    expect_flips_found(&child->parent, sizeof(void *));
}

TEST(a_pass_takes_one_step_for_each_stretch_of_each_region)
{
    assert_true(cm_heap_add_region(heap, memory + KIB(100), KIB(5)));
    size_t stretches = stretches_in_region(memory) + stretches_in_region(memory + KIB(100));
    cm_check_cursor cursor = {0};
    for (size_t step = 0; step < 3 * stretches; step++) {
        assert_int_equal(cursor.passes, step / stretches);
        assert_true(cm_check_step(heap, &cursor, 0, NULL));
        assert_true(cm_check_step(heap, &cursor, 1, NULL));
    }
    assert_true(cm_check_step(heap, &cursor, SIZE_MAX, NULL));
    assert_int_equal(cursor.passes, 4);
}

TEST(a_step_sees_only_its_stretch_and_the_next_goes_on)
{
    char *blocks[12];
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        blocks[i] = allocate(FILLING(32));
    flip(blocks[5] - 2, 1);
    flip(blocks[8] + FILLING(32), 1);
    cm_check_cursor cursor = {0};
    cm_fault damage;
    assert_true(cm_check_step(heap, &cursor, 2, &damage));
    assert_false(cm_check_step(heap, &cursor, 1, &damage));
    assert_ptr_equal(damage.address, blocks[5] - 2);
    assert_false(cm_check_step(heap, &cursor, SIZE_MAX, &damage));
    assert_ptr_equal(damage.block, blocks[8]);
    assert_true(cm_check_step(heap, &cursor, SIZE_MAX, &damage));
    assert_int_equal(cursor.passes, 1);
}

TEST(the_heap_may_change_between_steps)
{
    char *blocks[40] = {0};
    char *end = memory + KIB(16);
    cm_check_cursor cursor = {0};
    for (size_t step = 1; step <= 3000; step++) {
        char **slot = &blocks[random_below(COUNT_OF(blocks))];
        cm_free(heap, *slot);
        *slot = cm_alloc(heap, random_below(3000));
        if (step % 300 == 0) {
            assert_true(cm_heap_extend(heap, end, KIB(2)));
            end += KIB(2);
            assert_true(cm_heap_add_region(heap, memory + MEMORY_SIZE - 16 * step, KIB(4)));
        }
        assert_true(cm_check_step(heap, &cursor, 1, NULL));
    }
    assert_true(cursor.passes > 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HEAP_TEST(the_first_damaged_block_is_described_and_nothing_changes),
        HEAP_TEST(any_flipped_bit_of_the_bitmaps_the_tree_or_the_counters_is_found),
        HEAP_TEST(a_damaged_index_is_named_as_such),
        HEAP_TEST(a_broken_link_between_regions_is_found),
        HEAP_TEST(a_pass_takes_one_step_for_each_stretch_of_each_region),
        HEAP_TEST(a_step_sees_only_its_stretch_and_the_next_goes_on),
        HEAP_TEST(the_heap_may_change_between_steps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
