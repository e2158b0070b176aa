/* More large blocks than the kernel allows a process mappings. */
#include "support.h"

#include <dlfcn.h>

enum { BLOCKS = 100000 };

static void *use_the_heap(void *unused)
{
    use_every_kind_of_block();
    return unused;
}

static void assert_mappings_are_left(void)
{
    size_t limit = first_number_in("/proc/sys/vm/max_map_count");
    assert_in_range(mapping_count() + limit / 3, 0, limit);
    join_thread(start_thread(use_the_heap, NULL));
    assert_int_equal(dlclose(dlopen(C_PLUGIN, RTLD_NOW)), 0);
}

static void a_hundred_thousand_large_blocks_leave_the_program_mappings(void)
{
    static size_t *blocks[BLOCKS];
    if (first_number_in("/proc/sys/vm/overcommit_memory") == 2)
        skip_because("this machine does not overcommit, and the blocks span 40 GiB");

    size_t allowed = resident_bytes() + 16 * MIB;
    for (size_t i = 0; i < BLOCKS; i++) {
        /* All are large to glibc. A third, enough to pass the limit, would get guard pages. */
        size_t size = i % 3 == 0 ? MIB : 128 * KIB;
        blocks[i] = malloc(size);
        assert_non_null(blocks[i]);
        *blocks[i] = i;
        /* A block's ends are touched, and a region's index. Stop early if more is. */
        allowed += size == MIB ? 2 * page_size() + KIB : page_size() + size / 32;
        if (i % 1000 == 0)
            assert_in_range(resident_bytes(), 0, allowed);
    }
    assert_mappings_are_left();

    /* Holes split mappings that the kernel had merged. */
    for (size_t i = 0; i < BLOCKS; i += 2)
        free(blocks[i]);
    assert_mappings_are_left();
    for (size_t i = 1; i < BLOCKS; i += 2) {
        assert_int_equal(*blocks[i], i);
        free(blocks[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(a_hundred_thousand_large_blocks_leave_the_program_mappings),
    };
    return RUN_CONTRACT(tests);
}
