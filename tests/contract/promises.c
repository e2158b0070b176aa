/* What the manual promises of the checks, in the cases that are easy to miss. */
#include "support.h"

#include <coalmine/malloc.h>

#include <link.h>
#include <semaphore.h>

#pragma weak cm_malloc_stats

static size_t old_size;
static size_t new_size;

/* The seals of an earlier block at the same address are valid, but not their length. */
static void *reuse_seals(void *unused)
{
    char header[8];
    char tail[1];
    char *old = malloc(old_size);
    memcpy(header, old - sizeof header, sizeof header);
    memcpy(tail, old + old_size, sizeof tail);
    free(old);
    malloc_trim(0);
    char *block = malloc(new_size);
    assert_ptr_equal(block, old);
    for (size_t covered = new_size; covered < old_size; covered += new_size)
        filled_block(new_size);
    memcpy(block - sizeof header, header, sizeof header);
    memcpy(block + old_size, tail, sizeof tail);
    free(block);
    return unused;
}

/* A new thread has an empty arena, so both blocks are its first. */
static void free_with_the_seals_of_another_length(void)
{
    join_thread(start_thread(reuse_seals, NULL));
}

static void a_header_of_another_length_is_refused(void)
{
    /* Each leaves a tail of one byte. */
    const size_t sizes[][2] = {{1991, 1100}, {1111, 2000}, {9991, 1100}, {300007, 2000}};
    if (!under_default_profile())
        skip_because("the other profiles keep their seals elsewhere");
    for (size_t i = 0; i < COUNT(sizes); i++) {
        old_size = sizes[i][0];
        new_size = sizes[i][1];
        assert_reported(free_with_the_seals_of_another_length, "heap-underflow");
    }
}

static void free_twice_around_an_impossible_request(void)
{
    void *block = malloc(old_size);
    free(block);
    assert_null(malloc((size_t)1 << 46));
    for (size_t i = 0; i < 8; i++)
        assert_ptr_not_equal(malloc(old_size), block);
    free(block);
}

static void an_impossible_request_leaves_the_quarantines_alone(void)
{
    if (first_number_in("/proc/sys/vm/overcommit_memory") == 1)
        skip_because("this machine refuses no request");
    for (size_t i = 0; i < COUNT(typical_sizes); i++) {
        old_size = typical_sizes[i];
        assert_reported(free_twice_around_an_impossible_request, "double-free");
    }
}

static void print_random_choices(void)
{
    for (size_t i = 0; i < 2000; i++) {
        size_t mapped = cm_malloc_stats().mapped_blocks;
        void *block = malloc(40);
        if (cm_malloc_stats().mapped_blocks > mapped)
            fprintf(stderr, "%zu ", i);
        else if (i < 20 && strstr(getenv("COALMINE_OPTIONS"), "shuffle") != NULL)
            fprintf(stderr, "%p ", block);
    }
}

static void each_fork_makes_its_own_random_choices(void)
{
    const char *options = getenv("COALMINE_OPTIONS");
    if (strstr(options, "shuffle") == NULL && strstr(options, "sample_rate=100") == NULL)
        skip_because("these options choose nothing at random");
    outcome first = outcome_of(print_random_choices);
    outcome second = outcome_of(print_random_choices);
    assert_string_not_equal(first.errors, second.errors);
}

static sem_t in_callback;

static int allocate_under_the_loaders_lock(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)module, (void)size, (void)unused;
    sem_post(&in_callback);
    usleep(100000);
    use_every_kind_of_block();
    return 1;
}

static void *visit_modules(void *unused)
{
    dl_iterate_phdr(allocate_under_the_loaders_lock, NULL);
    return unused;
}

static void stacks_are_captured_outside_every_lock(void)
{
    void *block = malloc(40);
    sem_init(&in_callback, 0, 0);
    pthread_t thread = start_thread(visit_modules, NULL);
    sem_wait(&in_callback);
    free(realloc(block, 50));
    join_thread(thread);
}

static void shrinking_an_element_at_a_time_copies_linearly(void)
{
    const size_t first_size = 160000;
    size_t copied = 0;
    char *block = fill(malloc(first_size), 8, 1);
    for (size_t size = first_size - 8; size > 0; size -= 8) {
        uintptr_t before = (uintptr_t)block;
        block = realloc(block, size);
        copied += (uintptr_t)block != before ? size : 0;
    }
    assert_filled(block, 8, 1);
    assert_in_range(copied, 0, 4 * first_size);
    free(block);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(a_header_of_another_length_is_refused),
        CONTRACT_TEST(an_impossible_request_leaves_the_quarantines_alone),
        CONTRACT_TEST(each_fork_makes_its_own_random_choices),
        CONTRACT_TEST(stacks_are_captured_outside_every_lock),
        CONTRACT_TEST(shrinking_an_element_at_a_time_copies_linearly),
    };
    return RUN_CONTRACT(tests);
}
