/* A length that is not small earns a bin by being reused, and keeps every check there. */
#include "malloc/api/entry.h"
#include "malloc/cache/plain.h"
#include "malloc/cache/thread.h"
#include "support.h"

enum { PAIRS = 200, HOLD = 8 };

static size_t size;

static void make_pairs(size_t of_size, size_t count)
{
    for (size_t pair = 0; pair < count; pair++)
        cm_dropin_free(cm_dropin_malloc(of_size));
}

static bool earns_a_bin(size_t of_size)
{
    make_pairs(of_size, PAIRS);
    return cm_cache_has_bin_for(cm_this_thread.cache, of_size);
}

static char *block_from_an_earned_bin(void)
{
    assert_true(earns_a_bin(size));
    return cm_dropin_malloc(size);
}

static void only_a_few_busy_lengths_earn_one(void)
{
    make_pairs(2000, HOLD * (size_t)2);
    assert_false(cm_cache_has_bin_for(cm_this_thread.cache, 2000));
    assert_false(earns_a_bin(CM_BINNED_SIZES));
    size_t earned = 0;
    for (size = CM_SMALL_SIZES; size < CM_BINNED_SIZES; size += CM_GRANULE)
        earned += earns_a_bin(size);
    assert_int_equal(earned, 8);
    cm_dropin_malloc_trim(0);
    assert_int_equal(cm_cache_bytes(cm_this_thread.cache), 0);
    assert_true(earns_a_bin(CM_BINNED_SIZES - 1));
}

static void blocks_are_held_as_long(void)
{
    size = 1100;
    char *watched = block_from_an_earned_bin();
    cm_dropin_free(watched);
    size_t frees = 0;
    for (char *block; frees < PAIRS && (block = cm_dropin_malloc(size)) != watched; frees++)
        cm_dropin_free(block);
    assert_int_equal(frees, HOLD);
}

static void *free_many_of_another_thread(void *blocks)
{
    assert_true(earns_a_bin(size));
    for (size_t i = 0; i < PAIRS; i++)
        cm_dropin_free(((char **)blocks)[i]);
    assert_in_range(cm_cache_bytes(cm_this_thread.cache), HOLD * size, 20 * size);
    return NULL;
}

static void a_full_bin_gives_blocks_back(void)
{
    size = 3000;
    char *blocks[PAIRS];
    for (size_t i = 0; i < PAIRS; i++)
        blocks[i] = cm_dropin_malloc(size);
    join_thread(start_thread(free_many_of_another_thread, blocks));
}

static void free_twice(void)
{
    char *block = block_from_an_earned_bin();
    cm_dropin_free(block);
    cm_dropin_free(block);
}

static void overflow(void)
{
    char *block = block_from_an_earned_bin();
    block[size] = 0;
    cm_dropin_free(block);
}

static void write_after_free(void)
{
    char *block = block_from_an_earned_bin();
    cm_dropin_free(block);
    block[size / 2] = 1;
    make_pairs(size, PAIRS);
}

static void misuse_is_reported(void)
{
    for (size = CM_SMALL_SIZES; size < CM_BINNED_SIZES; size += 1013) {
        assert_reported(free_twice, "double");
        assert_reported(overflow, "overflow");
        assert_reported(write_after_free, "after");
    }
}

/* The index agrees with these seals at both ends, and only the middle shows the other block. */
static void free_two_blocks_as_one(void)
{
    const size_t half = 2000 - CM_MIN_SEAL_BYTES;
    size = half + 2000;
    assert_true(earns_a_bin(size));
    char *first = cm_dropin_malloc(half);
    for (char *next; (next = cm_dropin_malloc(half)) != first + 2000;)
        first = next;
    cm_seal_write(CM_KEY, first, size, CM_STATE_LIVE);
    cm_dropin_free(first);
}

static void a_false_length_is_reported(void)
{
    assert_reported(free_two_blocks_as_one, "underflow");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(only_a_few_busy_lengths_earn_one), CONTRACT_TEST(blocks_are_held_as_long),
        CONTRACT_TEST(a_full_bin_gives_blocks_back),     CONTRACT_TEST(misuse_is_reported),
        CONTRACT_TEST(a_false_length_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
