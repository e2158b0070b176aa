/* How long a freed block stays out of use, and that it comes back afterwards. */
#include "malloc/api/entry.h"
#include "support.h"

enum { MOST_FREES = 2000 };

/* Programs reuse a block soonest if they allocate a burst for each block that they free. */
static size_t frees_until_reuse(size_t size, size_t alignment)
{
    static void *others[MOST_FREES];
    for (size_t i = 0; i < MOST_FREES; i++)
        others[i] = cm_dropin_aligned_alloc(alignment, size);
    void *watched = cm_dropin_aligned_alloc(alignment, size);
    cm_dropin_free(watched);
    for (size_t frees = 0; frees < MOST_FREES; frees++) {
        for (int burst = 0; burst < 200; burst++) {
            void *block = cm_dropin_aligned_alloc(alignment, size);
            assert_true(block != NULL && (uintptr_t)block % alignment == 0);
            if (block == watched)
                return frees;
        }
        cm_dropin_free(others[frees]);
    }
    return MOST_FREES;
}

static void tiny_blocks_wait_for_32_frees(void)
{
    for (size_t size = 0; size <= 128; size += 16)
        assert_int_equal(frees_until_reuse(size, 16), 32);
}

static void aligned_blocks_wait_as_long(void)
{
    assert_int_equal(frees_until_reuse(64, 64), 32);
}

static void small_blocks_wait_for_2_kib_or_4_frees(void)
{
    assert_int_equal(frees_until_reuse(240, 16), 8);
    assert_int_equal(frees_until_reuse(1024, 16), 4);
}

static void longer_blocks_wait_for_8_frees(void)
{
    assert_int_equal(frees_until_reuse(1100, 16), 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {CONTRACT_TEST(tiny_blocks_wait_for_32_frees),
                                       CONTRACT_TEST(aligned_blocks_wait_as_long),
                                       CONTRACT_TEST(small_blocks_wait_for_2_kib_or_4_frees),
                                       CONTRACT_TEST(longer_blocks_wait_for_8_frees)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
