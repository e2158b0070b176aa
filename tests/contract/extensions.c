/* The less usual entry points. Each must work on Coalmine's heap, not on glibc's. */
#include "support.h"

#include <dlfcn.h>

/* By name, since the C library that this was linked with need not have them. */
static void *find(const char *name)
{
    void *function = dlsym(RTLD_DEFAULT, name);
    if (function == NULL)
        fail_msg("%s is missing", name);
    return function;
}

static void sized_frees_and_cfree_release_the_block(void)
{
    void (*sized)(void *, size_t) = find("free_sized");
    void (*aligned_sized)(void *, size_t, size_t) = find("free_aligned_sized");
    void (*ancient)(void *) = find("cfree");
    sized(NULL, 5);
    aligned_sized(NULL, 64, 5);
    for (size_t i = 0; i < COUNT(typical_sizes); i++) {
        size_t size = typical_sizes[i];
        void *blocks[] = {malloc(size), aligned_alloc(256, size), calloc(size, 1)};
        sized(blocks[0], size);
        aligned_sized(blocks[1], 256, size);
        ancient(blocks[2]);
        for (size_t j = 0; j < COUNT(blocks); j++)
            assert_freed(blocks[j]);
    }
}

static void libc_aliases_share_the_heap(void)
{
    typedef void *of_size(size_t);
    typedef void *of_two_sizes(size_t, size_t);
    void *(*resize)(void *, size_t) = find("__libc_realloc");
    void (*release)(void *) = find("__libc_free");
    void *blocks[] = {
        ((of_size *)find("__libc_malloc"))(10),
        ((of_size *)find("__libc_valloc"))(10),
        ((of_size *)find("__libc_pvalloc"))(10),
        ((of_two_sizes *)find("__libc_calloc"))(2, 5),
        ((of_two_sizes *)find("__libc_memalign"))(64, 10),
    };
    for (size_t i = 0; i < COUNT(blocks); i++) {
        assert_true(is_ours(blocks[i]));
        void *block = resize(fill(blocks[i], 10, i), 5000);
        assert_filled(block, 10, i);
        release(block);
        assert_freed(block);
    }
}

/* glibc's structures are ten numbers each. Not every C library declares them. */
enum { ARENA, MAPPED_BYTES = 4, USED_BYTES = 7, FREE_BYTES, FIELDS = 10 };
typedef struct narrow_info {
    int fields[FIELDS];
} narrow_info;
typedef struct wide_info {
    size_t fields[FIELDS];
} wide_info;

static wide_info checked_info(void)
{
    narrow_info (*ask_narrow)(void) = find("mallinfo");
    wide_info wide = ((wide_info(*)(void))find("mallinfo2"))();
    narrow_info narrow = ask_narrow();
    for (size_t i = 0; i < FIELDS; i++)
        assert_int_equal(narrow.fields[i], wide.fields[i]);
    assert_int_equal(wide.fields[ARENA], wide.fields[USED_BYTES] + wide.fields[FREE_BYTES]);
    return wide;
}

static void mallinfo_counts_the_programs_bytes(void)
{
    static void *blocks[300];
    const size_t sizes[] = {160, 3000, 50000};
    size_t before = checked_info().fields[USED_BYTES];
    for (size_t i = 0; i < COUNT(sizes); i++) {
        for (size_t j = 0; j < COUNT(blocks); j++)
            blocks[j] = malloc(sizes[i]);
        assert_in_range(checked_info().fields[USED_BYTES] - before, COUNT(blocks) * sizes[i],
                        COUNT(blocks) * (sizes[i] + 24));
        for (size_t j = 0; j < COUNT(blocks); j++)
            free(blocks[j]);
        assert_int_equal(checked_info().fields[USED_BYTES], before);
    }
    void *large = malloc(20 * MIB);
    assert_in_range(checked_info().fields[MAPPED_BYTES], 20 * MIB, 21 * MIB);
    free(large);
    assert_int_equal(checked_info().fields[MAPPED_BYTES], 0);
}

static void a_failed_posix_memalign_sets_errno(void)
{
    void *block = NULL;
    errno = 0;
    assert_int_equal(posix_memalign(&block, 64, SIZE_MAX - 100), ENOMEM);
    assert_int_equal(errno, ENOMEM);
    assert_int_equal(posix_memalign(&block, 3, 1), EINVAL);
    assert_int_equal(errno, EINVAL);
    assert_null(block);
}

static void malloc_trim_gives_back_pages_between_live_blocks(void)
{
    static void *blocks[16384];
    const size_t size = 4000;
    if (!under_default_profile())
        skip_because("the long quarantine holds them");
    size_t before = resident_bytes();
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = filled_block(size);
    for (size_t i = 0; i < COUNT(blocks); i++)
        if (i % 256 != 0)
            free(blocks[i]);
    assert_in_range(malloc_trim(0), 0, 1);
    assert_in_range(resident_bytes(), 0, before + COUNT(blocks) * size / 4);
    for (size_t i = 0; i < COUNT(blocks); i += 256)
        free_filled_block(blocks[i], size);
}

static void mallopt_accepts_the_usual_tuning(void)
{
    enum { TRIM_THRESHOLD = -1, MMAP_THRESHOLD = -3, ARENA_MAX = -8 };
    int (*tune)(int, int) = find("mallopt");
    assert_int_equal(tune(MMAP_THRESHOLD, 65536), 1);
    assert_int_equal(tune(TRIM_THRESHOLD, -1), 1);
    assert_int_equal(tune(ARENA_MAX, 1), 1);
    use_every_kind_of_block();
}

static void malloc_stats_prints_to_stderr(void)
{
    outcome result = outcome_of(find("malloc_stats"));
    assert_int_equal(result.status, 0);
    assert_non_null(strstr(result.errors, "in use bytes"));
}

static void malloc_info_writes_xml_to_a_stream_that_allocates(void)
{
    char *text = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&text, &length);
    int (*write_info)(int, FILE *) = find("malloc_info");
    assert_int_equal(write_info(0, stream), 0);
    assert_int_not_equal(write_info(1, stream), 0);
    fclose(stream);
    assert_ptr_equal(strstr(text, "<malloc "), text);
    assert_non_null(strstr(text, "</malloc>"));
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(sized_frees_and_cfree_release_the_block),
        CONTRACT_TEST(libc_aliases_share_the_heap),
        CONTRACT_TEST(mallinfo_counts_the_programs_bytes),
        CONTRACT_TEST(a_failed_posix_memalign_sets_errno),
        CONTRACT_TEST(malloc_trim_gives_back_pages_between_live_blocks),
        CONTRACT_TEST(mallopt_accepts_the_usual_tuning),
        CONTRACT_TEST(malloc_stats_prints_to_stderr),
        CONTRACT_TEST(malloc_info_writes_xml_to_a_stream_that_allocates),
    };
    return RUN_CONTRACT(tests);
}
