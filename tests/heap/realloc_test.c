#include "fixture.h"

static char *allocate_filled(size_t size)
{
    return memset(allocate(size), 'k', size);
}

TEST(every_pair_of_small_sizes_resizes_in_place_and_keeps_the_contents)
{
    for (size_t old_size = 0; old_size < 70; old_size++) {
        for (size_t size = 1; size < 70; size++) {
            char *block = allocate_filled(old_size);
            assert_ptr_equal(cm_realloc(heap, block, size), block);
            expect_bytes(block, size < old_size ? size : old_size, 'k');
            assert_int_equal(cm_size(heap, block), size);
            assert_int_equal(cm_stats(heap).used, extent_for(size));
            memset(block, 0, size);
            cm_free(heap, block);
        }
    }
}

TEST(shrinking_frees_and_wipes_the_rest_without_quarantine)
{
    start_heap_with(KIB(16), (cm_config){.quarantine = 4});
    char *block = allocate_filled(FILLING(100));
    allocate(0);
    assert_ptr_equal(cm_realloc(heap, block, FILLING(10)), block);
    expect_bytes(block - CM_HEADER_SIZE + GRANULES(10), GRANULES(90), CM_WIPE_BYTE);
    assert_ptr_equal(allocate(FILLING(90)), block + GRANULES(10));
}

TEST(growing_stays_in_place_exactly_while_the_next_run_is_long_enough)
{
    char *block = allocate_filled(FILLING(4));
    char *gap = allocate(FILLING(70));
    char *wall = allocate(0);
    cm_free(heap, gap);
    assert_ptr_equal(cm_realloc(heap, block, FILLING(74)), block);
    char *moved = cm_realloc(heap, block, FILLING(74) + 1);
    assert_ptr_equal(moved, wall + extent_for(0));
    expect_bytes(moved, FILLING(4), 'k');
    expect_bytes(block, FILLING(74), CM_WIPE_BYTE);
    expect_consistent();
}

TEST(growing_does_not_show_the_old_tail)
{
    char *block = allocate(1);
    assert_ptr_equal(cm_realloc(heap, block, 100), block);
    expect_bytes(block + 1, extent_for(1) - CM_HEADER_SIZE - 1, CM_WIPE_BYTE);
}

TEST(a_move_is_placed_while_the_old_block_is_held)
{
    char *before = allocate(FILLING(10));
    char *block = allocate_filled(FILLING(10));
    fill_heap();
    cm_free(heap, before);
    assert_null(cm_realloc(heap, block, FILLING(15)));
    assert_int_equal(cm_size(heap, block), FILLING(10));
    expect_bytes(block, FILLING(10), 'k');
    assert_int_equal(cm_stats(heap).failed_requests, 1);
}

TEST(the_last_block_of_a_region_does_not_grow_into_the_next)
{
    size_t size = cm_stats(heap).largest_block;
    char *block = allocate(size);
    assert_true(cm_heap_add_region(heap, memory + KIB(16), KIB(4)));
    assert_null(cm_realloc(heap, block, size + 1));
}

TEST(null_allocates_and_size_zero_frees)
{
    char *empty = cm_realloc(heap, NULL, 0);
    assert_non_null(empty);
    char *block = cm_realloc(heap, NULL, 40);
    assert_int_equal(cm_size(heap, block), 40);
    assert_null(cm_realloc(heap, block, 0));
    assert_null(cm_realloc(heap, empty, 0));
    assert_int_equal(cm_stats(heap).used, 0);
    assert_int_equal(cm_stats(heap).failed_requests, 0);
}

TEST(the_tail_follows_a_shrunk_block)
{
    char *block = cm_realloc(heap, allocate(100), 97);
    flip(block + 97, 1);
    cm_free(heap, block);
    expect_fault(CM_FAULT_OVERFLOW, block + 97, block, 97);
}

TEST(the_mark_goes_along)
{
    char *block = allocate(100);
    allocate(0);
    cm_mark(heap, block);
    assert_true(cm_is_marked(heap, cm_realloc(heap, block, 10)));
    char *moved = cm_realloc(heap, block, 500);
    assert_ptr_not_equal(moved, block);
    assert_true(cm_is_marked(heap, moved));
    assert_false(cm_is_marked(heap, allocate(10)));
}

TEST(an_aligned_block_keeps_its_alignment_and_contents_as_it_grows)
{
    char *block = memset(cm_aligned_alloc(heap, 256, 100), 'a', 100);
    assert_ptr_equal(cm_aligned_realloc(heap, block, 256, 200), block);
    allocate(300);
    char *moved = cm_aligned_realloc(heap, block, 256, 2000);
    assert_ptr_not_equal(moved, block);
    assert_int_equal((uintptr_t)moved % 256, 0);
    assert_null(cm_aligned_realloc(heap, moved, 48, 10));
    char *realigned = cm_aligned_realloc(heap, moved, 4096, 100);
    assert_int_equal((uintptr_t)realigned % 4096, 0);
    expect_bytes(realigned, 100, 'a');
    expect_consistent();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HEAP_TEST(every_pair_of_small_sizes_resizes_in_place_and_keeps_the_contents),
        HEAP_TEST(shrinking_frees_and_wipes_the_rest_without_quarantine),
        HEAP_TEST(growing_stays_in_place_exactly_while_the_next_run_is_long_enough),
        HEAP_TEST(growing_does_not_show_the_old_tail),
        HEAP_TEST(a_move_is_placed_while_the_old_block_is_held),
        HEAP_TEST(the_last_block_of_a_region_does_not_grow_into_the_next),
        HEAP_TEST(null_allocates_and_size_zero_frees),
        HEAP_TEST(the_tail_follows_a_shrunk_block),
        HEAP_TEST(the_mark_goes_along),
        HEAP_TEST(an_aligned_block_keeps_its_alignment_and_contents_as_it_grows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
