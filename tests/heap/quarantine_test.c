#include "fixture.h"

static void start_quarantine(size_t blocks)
{
    start_heap_with(KIB(8), (cm_config){.quarantine = blocks});
}

TEST(without_a_quarantine_an_address_is_reused_at_once)
{
    char *block = allocate(10);
    cm_free(heap, block);
    assert_ptr_equal(allocate(10), block);
}

TEST(the_oldest_block_leaves_a_full_quarantine)
{
    for (size_t capacity = 1; capacity <= 5; capacity++) {
        start_quarantine(capacity);
        char *blocks[20];
        for (size_t i = 0; i < COUNT_OF(blocks); i++)
            blocks[i] = allocate(i);
        for (size_t i = 0; i < COUNT_OF(blocks); i++) {
            cm_free(heap, blocks[i]);
            for (size_t j = 0; j <= i; j++) {
                assert_int_equal(zone_holding(blocks[j]).state,
                                 i - j < capacity ? CM_ZONE_QUARANTINED : CM_ZONE_FREE);
            }
            expect_consistent();
        }
        cm_flush_quarantine(heap);
        assert_int_equal(cm_stats(heap).used, 0);
    }
}

TEST(the_quarantine_is_flushed_before_a_request_fails)
{
    start_quarantine(4);
    char *block = allocate(100);
    char *other = allocate(100);
    fill_heap();
    cm_free(heap, block);
    cm_free(heap, other);
    assert_null(cm_alloc(heap, SIZE_MAX));
    assert_int_equal(count_zones(CM_ZONE_QUARANTINED), 2);
    assert_ptr_equal(allocate(10), block);
    assert_int_equal(count_zones(CM_ZONE_QUARANTINED), 0);
}

TEST(a_write_to_any_byte_retires_the_block_with_one_report)
{
    for (int offset = -CM_HEADER_SIZE; offset < (int)extent_for(50) - CM_HEADER_SIZE; offset++) {
        start_quarantine(1);
        char *block = allocate(50);
        char *next = allocate(50);
        cm_free(heap, block);
        flip(block + offset, 0x10);
        assert_false(cm_check(heap));

        cm_free(heap, next);
        expect_fault(offset < 0 ? CM_FAULT_UNDERFLOW : CM_FAULT_WRITE_AFTER_FREE, block + offset,
                     block, 50);
        assert_int_equal(zone_holding(next).state, CM_ZONE_QUARANTINED);
        cm_flush_quarantine(heap);
        assert_int_equal(zone_holding(block).state, CM_ZONE_RETIRED);
        assert_ptr_equal(allocate(50), next);
        expect_consistent();

        cm_free(heap, block);
        expect_fault(CM_FAULT_DOUBLE_FREE, block, block, 50);
    }
}

TEST(a_flush_reports_the_oldest_damage_first)
{
    start_quarantine(3);
    char *low = allocate(8);
    char *high = allocate(9);
    cm_free(heap, high);
    cm_free(heap, low);
    flip(low, 1);
    flip(high, 1);
    cm_flush_quarantine(heap);
    expect_fault(CM_FAULT_WRITE_AFTER_FREE, high, high, 9);
    expect_fault(CM_FAULT_WRITE_AFTER_FREE, low, low, 8);
}

TEST(writes_to_free_memory_cannot_steer_placement)
{
    char *holes[3];
    make_holes((size_t[]){4, 90, 4}, 3, holes);
    for (size_t i = 0; i < COUNT_OF(holes); i++) {
        cm_zone run = zone_holding(holes[i]);
        for (size_t offset = 0; offset < run.extent; offset++)
            flip((char *)run.start + offset, (unsigned)random_below(256));
    }
    assert_ptr_equal(allocate(FILLING(90)), holes[1]);
    assert_ptr_equal(allocate(FILLING(4)), holes[0]);
    assert_ptr_equal(allocate(FILLING(4)), holes[2]);
    expect_consistent();
}

TEST(a_wipe_limit_bounds_what_is_wiped_and_watched)
{
    start_heap_with(KIB(16), (cm_config){.quarantine = 1, .wipe_limit = 60});
    size_t size = FILLING(100);
    char *block = memset(allocate(size), 'a', size);
    cm_free(heap, block);
    expect_bytes(block, 64, CM_WIPE_BYTE);
    expect_bytes(block + 64, size + 1 - CM_GRANULE - 64, 'a');
    expect_bytes(block + size + 1 - CM_GRANULE, CM_GRANULE, CM_WIPE_BYTE);
    flip(block + 64, 1);
    assert_true(cm_check(heap));
    flip(block + 63, 1);
    cm_flush_quarantine(heap);
    expect_fault(CM_FAULT_WRITE_AFTER_FREE, block + 63, block, size);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HEAP_TEST(without_a_quarantine_an_address_is_reused_at_once),
        HEAP_TEST(the_oldest_block_leaves_a_full_quarantine),
        HEAP_TEST(the_quarantine_is_flushed_before_a_request_fails),
        HEAP_TEST(a_write_to_any_byte_retires_the_block_with_one_report),
        HEAP_TEST(a_flush_reports_the_oldest_damage_first),
        HEAP_TEST(writes_to_free_memory_cannot_steer_placement),
        HEAP_TEST(a_wipe_limit_bounds_what_is_wiped_and_watched),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
