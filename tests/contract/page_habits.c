/* A program may protect, advise or lock any pages of a block, and then resize or free it. On
 * glibc all that ends with a large block, so it must not reach a later one here. */
#include "support.h"

#include <sys/mman.h>

enum { WIPE_ON_FORK = 18, GUARD_INSTALL = 102 };

/* In a region, in a mapping whose pages are kept for reuse, and in one whose pages are not. */
static const size_t sizes[] = {160 * KIB, 3 * MIB, 33 * MIB};

typedef enum part { FIRST_PAGE, MIDDLE, ALL_BUT_THE_FIRST, ALL_PAGES, PARTS } part;

typedef struct pages {
    char *start;
    size_t size;
} pages;

static pages pages_of(char *block, size_t size, part which)
{
    const size_t page = page_size();
    char *start = block + -(uintptr_t)block % page;
    size_t whole = (size - (size_t)(start - block)) / page * page;
    const pages parts[PARTS] = {
        {start, page}, {start + 4 * page, 8 * page}, {start + page, whole - page}, {start, whole}};
    return parts[which];
}

/* Blocks that take the freed one's place can be written, and a child sees what they hold. */
static void assert_successors_are_sound(size_t size)
{
    char *blocks[4];
    size = size < 4 * MIB ? size : 4 * MIB;
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(memset(malloc(200 * KIB), 1, 1)); /* Ends any quarantine of blocks in regions. */
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = memset(malloc(size >> i % 2), (int)i + 1, size >> i % 2);
    pid_t child = start_child();
    for (size_t i = 0; i < COUNT(blocks); i++) {
        for (size_t at = 0; at < size >> i % 2; at += page_size())
            assert_int_equal(blocks[i][at], i + 1);
    }
    if (child == 0)
        _exit(0);
    assert_int_equal(wait_for(child), 0);
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(blocks[i]);
}

/* A size of 0 stands for free. */
static void end_block_after(bool (*habit)(pages), size_t size, part which, size_t new_size)
{
    char *block = which % 2 == 0 ? malloc(size) : valloc(size);
    char *last = memset(block + size - 1, 'z', 1);
    if (!habit(pages_of(block, size, which)))
        skip_because("this kernel does not allow that here");
    if (new_size != 0) {
        bool last_was_open = (uintptr_t)(last + 1) % page_size() != 0;
        block = realloc(block, new_size);
        assert_non_null(block);
        if (new_size > size) {
            assert_true(!last_was_open || block[size - 1] == 'z');
            block[new_size - 1] = 1;
        }
    }
    free(block);
    assert_successors_are_sound(size);
}

static void try_everywhere(bool (*habit)(pages), bool resizing)
{
    for (size_t i = 0; i < COUNT(sizes); i++) {
        for (part which = FIRST_PAGE; which < PARTS; which++) {
            end_block_after(habit, sizes[i], which, 0);
            if (resizing && i < 2) {
                end_block_after(habit, sizes[i], which, sizes[i] * 2);
                end_block_after(habit, sizes[i], which, sizes[i] / 4);
            }
        }
    }
}

static bool close_pages(pages some)
{
    return mprotect(some.start, some.size, PROT_NONE) == 0;
}

static bool mark_pages(pages some)
{
    return madvise(some.start, some.size, GUARD_INSTALL) == 0;
}

static bool keep_from_children(pages some)
{
    static bool wiping;
    wiping = !wiping;
    return madvise(some.start, some.size, wiping ? WIPE_ON_FORK : MADV_DONTFORK) == 0;
}

static void protection_ends_with_its_block(void)
{
    try_everywhere(close_pages, true);
}

static void guard_markers_end_with_their_block(void)
{
    try_everywhere(mark_pages, false);
}

static void advice_ends_with_its_block(void)
{
    try_everywhere(keep_from_children, false);
}

static size_t locked_kib(void)
{
    char line[200];
    size_t found = SIZE_MAX;
    FILE *status = fopen("/proc/self/status", "r");
    while (fgets(line, sizeof line, status) != NULL) {
        if (strncmp(line, "VmLck:", 6) == 0)
            found = strtoul(line + 6, NULL, 10);
    }
    fclose(status);
    return found;
}

static void a_lock_ends_with_its_block(void)
{
    for (size_t i = 0; i < 2; i++) {
        for (part which = FIRST_PAGE; which <= PARTS; which++) {
            /* mlock itself rounds outwards, and so takes in the canaries of a mapped block. */
            bool outwards = which == PARTS;
            char *block = malloc(sizes[i]);
            pages some = outwards ? (pages){block, sizes[i]} : pages_of(block, sizes[i], which);
            if (mlock(some.start, some.size) != 0)
                skip_because("the limit on locked memory is too low");
            size_t before = locked_kib();
            free(block);
            assert_in_range(before, 1, SIZE_MAX);
            assert_in_range(locked_kib(), 0, outwards && i == 0 ? 2 * page_size() / KIB : 0);
            munlockall();
        }
    }
}

static void a_lock_ends_on_what_a_block_gives_up(void)
{
    char *block = malloc(sizes[0]);
    pages all = pages_of(block, sizes[0], ALL_PAGES);
    if (mlock(all.start, all.size) != 0)
        skip_because("the limit on locked memory is too low");
    block = realloc(block, sizes[0] / 4);
    assert_in_range(locked_kib(), 0, (sizes[0] / 4 + page_size()) / KIB);
    free(block);
}

/* As NumPy does. On older kernels, a failed move of such pages once unmapped live ones. */
static char *array_with_huge_pages(size_t size, int value)
{
    char *block = malloc(size);
    assert_non_null(block);
    pages rest = pages_of(block, size, ALL_PAGES);
    madvise(rest.start, rest.size, MADV_HUGEPAGE);
    return memset(block, value, size);
}

static void blocks_made_after_a_split_one_was_freed_stay_whole(void)
{
    char *arrays[3];
    free(array_with_huge_pages(24 * MIB, 1));
    for (size_t i = 0; i < COUNT(arrays); i++)
        arrays[i] = array_with_huge_pages(5 * MIB, (int)i + 2);
    arrays[0] = realloc(arrays[0], 9 * MIB);
    for (size_t i = 0; i < 5000; i++)
        memset(malloc(2000), 0, 2000);
    for (size_t i = 0; i < COUNT(arrays); i++) {
        for (size_t at = 0; at < 5 * MIB; at += KIB)
            assert_int_equal(arrays[i][at], i + 2);
        free(arrays[i]);
    }
}

static void a_protected_block_can_shrink_by_a_little(void)
{
    const size_t size = 16 * page_size();
    const size_t cuts[] = {1, 8, 9};
    for (size_t i = 0; i < COUNT(cuts); i++) {
        char *block = fill(valloc(2 * size), 2 * size, 1);
        assert_int_equal(mprotect(block, 2 * size, PROT_READ), 0);
        block = realloc(block, 2 * size - cuts[i]);
        assert_filled(block, 2 * size - cuts[i], 1);
        free(block);
    }
}

/* A block of under 64 KiB is not looked at when it is freed. */
static void protection_ends_when_a_block_shrinks_out_of_sight(void)
{
    char *block = malloc(64 * KIB);
    pages whole = pages_of(block, 64 * KIB, ALL_PAGES);
    assert_int_equal(mprotect(whole.start, whole.size, PROT_READ), 0);
    free(realloc(block, 64 * KIB - 1));
    assert_successors_are_sound(64 * KIB);
}

static void fail_to_grow_a_locked_block(void)
{
    const size_t size = 2 * page_size() + 100;
    static volatile size_t too_much = SIZE_MAX;
    char *volatile block = fill(valloc(size), size, 1);
    if (mlock(block, page_size()) != 0 || mprotect(block, page_size(), PROT_READ) != 0)
        skip_because("this process may not lock memory");
    size_t locked = locked_kib();
    assert_null(realloc(block, too_much));
    assert_filled(block, size, 1);
    assert_int_equal(locked_kib(), locked);
    free(block);
}

/* Under debug, only a site's later blocks lie in a region. */
static void a_failed_growth_leaves_a_locked_block_alone(void)
{
    for (size_t i = 0; i < 40; i++)
        fail_to_grow_a_locked_block();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(protection_ends_with_its_block),
        CONTRACT_TEST(guard_markers_end_with_their_block),
        CONTRACT_TEST(advice_ends_with_its_block),
        CONTRACT_TEST(a_lock_ends_with_its_block),
        CONTRACT_TEST(a_lock_ends_on_what_a_block_gives_up),
        CONTRACT_TEST(a_protected_block_can_shrink_by_a_little),
        CONTRACT_TEST(protection_ends_when_a_block_shrinks_out_of_sight),
        CONTRACT_TEST(a_failed_growth_leaves_a_locked_block_alone),
        CONTRACT_TEST(blocks_made_after_a_split_one_was_freed_stay_whole),
    };
    return RUN_CONTRACT(tests);
}
