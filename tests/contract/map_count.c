/* More large blocks than the kernel allows a process mappings. */
#include "support.h"

#include <dlfcn.h>

enum { MOST_BLOCKS = 100000 };

static void *use_the_heap(void *unused)
{
    use_every_kind_of_block();
    return unused;
}

static void assert_mappings_are_left(size_t limit)
{
    assert_in_range(mapping_count() + limit / 3, 0, limit);
    join_thread(start_thread(use_the_heap, NULL));
    assert_int_equal(dlclose(dlopen(C_PLUGIN, RTLD_NOW)), 0);
}

static void many_large_blocks_leave_the_program_mappings(void)
{
    static size_t *blocks[MOST_BLOCKS];
    if (first_number_in("/proc/sys/vm/overcommit_memory") == 2)
        skip_because("this machine does not overcommit, and the blocks span up to 40 GiB");

    size_t limit = first_number_in("/proc/sys/vm/max_map_count");
    size_t count = 4 * limit < MOST_BLOCKS ? 4 * limit : MOST_BLOCKS;
    size_t allowed = resident_bytes() + 16 * MIB;
    for (size_t i = 0; i < count; i++) {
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
    assert_mappings_are_left(limit);

    /* Holes split mappings that the kernel had merged. */
    for (size_t i = 0; i < count; i += 2)
        free(blocks[i]);
    assert_mappings_are_left(limit);
    for (size_t i = 1; i < count; i += 2) {
        assert_int_equal(*blocks[i], i);
        free(blocks[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(many_large_blocks_leave_the_program_mappings),
    };
    return RUN_CONTRACT(tests);
}
