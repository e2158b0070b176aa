/* Owners on blocks, and totals by owner. */
#include "fixture.h"

static uintptr_t tag;
static const void *last_caller;

static uintptr_t current_tag(const void *caller, void *context)
{
    (void)context;
    last_caller = caller;
    return tag;
}

static char *allocate_for(uintptr_t owner, size_t size)
{
    tag = owner;
    return allocate(size);
}

static void start_owned_heap(size_t quarantine)
{
    start_heap_with(KIB(16), (cm_config){.owner = current_tag, .quarantine = quarantine});
}

TEST(owners_cost_their_bytes_only_where_they_are_used)
{
    assert_int_equal(zone_holding(allocate(10)).extent, extent_for(10));
    assert_int_equal(cm_owner(heap, allocate(10)), 0);
    start_owned_heap(0);
    assert_int_equal(zone_holding(allocate(10)).extent, extent_for(10) + CM_OWNER_SIZE);
    allocate(cm_stats(heap).largest_block);
    assert_int_equal(cm_stats(heap).free, 0);
}

TEST(a_wrapper_names_its_own_caller)
{
    start_owned_heap(0);
    void *block = cm_alloc_for(heap, 64, 10, &tag);
    assert_ptr_equal(last_caller, &tag);
    assert_int_equal((uintptr_t)block % 64, 0);
    assert_int_equal(cm_size(heap, block), 10);
}

TEST(an_owner_outlives_a_long_overflow_and_a_changed_header)
{
    start_owned_heap(0);
    char *block = allocate_for(UINTPTR_MAX, 10);
    for (size_t at = 10; at < 200; at++)
        flip(block + at, 0xFF);
    cm_free(heap, block);
    assert_int_equal(next_fault().owner, UINTPTR_MAX);
    for (int back = 1; back <= CM_HEADER_SIZE; back++)
        flip(block - back, 0xFF);
    cm_free(heap, block);
    assert_int_equal(next_fault().owner, UINTPTR_MAX);
}

TEST(any_flipped_bit_of_an_owner_is_found_and_names_nobody)
{
    start_owned_heap(0);
    char *block = allocate_for(7, 10);
    char *first = block - CM_HEADER_SIZE - CM_OWNER_SIZE;
    for (int bit = 0; bit < 8 * CM_OWNER_SIZE; bit++) {
        flip(first + bit / 8, 1U << bit % 8);
        cm_free(heap, block);
        cm_fault fault = next_fault();
        assert_int_equal(fault.kind, CM_FAULT_UNDERFLOW);
        assert_ptr_equal(fault.address, first);
        assert_int_equal(fault.owner, 0);
        flip(first + bit / 8, 1U << bit % 8);
    }
    assert_int_equal(cm_owner(heap, block), 7);
}

TEST(a_double_free_names_the_owner_with_or_without_a_quarantine)
{
    for (size_t quarantine = 0; quarantine < 2; quarantine++) {
        start_owned_heap(quarantine);
        char *block = allocate_for(5, 10);
        cm_free(heap, block);
        cm_free(heap, block);
        cm_fault fault = next_fault();
        assert_int_equal(fault.kind, CM_FAULT_DOUBLE_FREE);
        assert_int_equal(fault.owner, 5);
    }
}

TEST(totals_follow_blocks_through_realloc_and_free)
{
    start_owned_heap(1);
    char *moving = allocate_for(1, 10);
    cm_free(heap, allocate_for(3, 500));
    allocate_for(2, 20);
    allocate_for(2, 30);
    assert_ptr_not_equal(cm_realloc(heap, moving, 1000), moving);
    assert_int_equal(cm_total_of(heap, 1).bytes, 1000);
    assert_int_equal(cm_total_of(heap, 3).blocks, 0);

    cm_owner_total totals[2];
    assert_int_equal(cm_totals_by_owner(heap, NULL, 0), 1);
    assert_int_equal(cm_totals_by_owner(heap, totals, 2), 2);
    assert_int_equal(totals[0].owner, 2);
    assert_int_equal(totals[0].blocks, 2);
    assert_int_equal(totals[0].bytes, 50);
    assert_int_equal(totals[1].owner, 1);
}

TEST(each_allocating_call_tells_its_own_caller)
{
    start_owned_heap(0);
    const void *callers[5];
    size_t count = 0;
#define FROM_HERE(call) ((void)(call), callers[count++] = last_caller)
    FROM_HERE(cm_alloc(heap, 1));
    FROM_HERE(cm_calloc(heap, 1, 1));
    FROM_HERE(cm_aligned_alloc(heap, 64, 1));
    FROM_HERE(cm_realloc(heap, NULL, 1));
    FROM_HERE(cm_aligned_realloc(heap, NULL, 64, 1));
    for (size_t i = 0; i < count; i++) {
        uintptr_t this_function = (uintptr_t)each_allocating_call_tells_its_own_caller;
        assert_in_range((uintptr_t)callers[i] - this_function, 1, KIB(4));
        assert_ptr_not_equal(callers[i], callers[(i + 1) % count]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HEAP_TEST(owners_cost_their_bytes_only_where_they_are_used),
        HEAP_TEST(a_wrapper_names_its_own_caller),
        HEAP_TEST(an_owner_outlives_a_long_overflow_and_a_changed_header),
        HEAP_TEST(any_flipped_bit_of_an_owner_is_found_and_names_nobody),
        HEAP_TEST(a_double_free_names_the_owner_with_or_without_a_quarantine),
        HEAP_TEST(totals_follow_blocks_through_realloc_and_free),
        HEAP_TEST(each_allocating_call_tells_its_own_caller),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
