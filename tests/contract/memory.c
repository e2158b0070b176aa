/* Memory in awkward shapes. The limits are what glibc needs, a quarter more, and 32 MiB. */
#include "support.h"

#include <coalmine/malloc.h>

#include <limits.h>
#include <sched.h>
#include <semaphore.h>

#pragma weak cm_malloc_stats

#define SLACK (32 * MIB)

static sem_t job_done;
static sem_t may_end;
static size_t job_bytes;
static size_t block_size;

static void buffers_that_are_hardly_used_stay_mostly_absent(void)
{
    const size_t count = 4000;
    size_t before = resident_bytes();
    for (size_t i = 0; i < count; i++)
        memset(malloc(32 * KIB), 1, 200);
    assert_in_range(resident_bytes(), 0, before + count * page_size() * 5 / 4 + SLACK);
}

static void do_job(void)
{
    void **newest = NULL;
    for (size_t done = 0; done < job_bytes; done += block_size) {
        void **block = memset(malloc(block_size), 1, block_size);
        *block = newest;
        newest = block;
    }
    for (void **older; newest != NULL; newest = older) {
        older = *newest;
        free(newest);
    }
}

static void *work_and_go_idle(void *unused)
{
    do_job();
    do_job();
    sem_post(&job_done);
    sem_wait(&may_end);
    return unused;
}

static pthread_t start_small_thread(void *(*body)(void *))
{
    pthread_attr_t small;
    pthread_t thread;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 128 * KIB);
    assert_int_equal(pthread_create(&thread, &small, body, NULL), 0);
    return thread;
}

static void assert_idle_threads_keep_little(size_t threads, size_t job, size_t size)
{
    job_bytes = job;
    block_size = size;
    size_t before = resident_bytes();
    for (size_t i = 0; i < threads; i++) {
        start_small_thread(work_and_go_idle);
        sem_wait(&job_done);
    }
    assert_in_range(resident_bytes(), 0, before + threads * 16 * KIB + SLACK);
}

static void a_pool_that_has_done_large_jobs_keeps_little(void)
{
    assert_idle_threads_keep_little(8, 16 * MIB, 4096);
}

static void many_idle_threads_keep_few_long_blocks(void)
{
    assert_idle_threads_keep_little(300, 400 * KIB, 200 * KIB);
}

static void freed_large_blocks_keep_few_pages(void)
{
    assert_idle_threads_keep_little(1, 64 * MIB, 8 * MIB);
}

static void *use_every_small_size_and_go_idle(void *unused)
{
    void *blocks[60];
    for (size_t size = 16; size <= KIB; size += 16) {
        for (size_t i = 0; i < COUNT(blocks); i++)
            blocks[i] = malloc(size);
        for (size_t i = 0; i < COUNT(blocks); i++)
            free(blocks[i]);
    }
    sem_post(&job_done);
    sem_wait(&may_end);
    return unused;
}

/* glibc keeps seven blocks of each size for a thread, which is 240 KiB. */
static void the_caches_of_idle_threads_have_one_budget(void)
{
    const size_t threads = 100;
    for (size_t i = 0; i < threads; i++) {
        start_small_thread(use_every_small_size_and_go_idle);
        sem_wait(&job_done);
    }
    size_t budget = (4 + (size_t)sysconf(_SC_NPROCESSORS_ONLN)) * MIB;
    assert_in_range(cm_malloc_stats().region_used_bytes, 0, threads * 240 * KIB + budget);
}

static void *allocate_and_wait(void *unused)
{
    free(malloc(32));
    sem_post(&job_done);
    sem_wait(&may_end);
    return unused;
}

static void threads_take_no_mappings_but_their_stacks(void)
{
    static pthread_t threads[600];
    size_t before = mapping_count();
    for (size_t i = 0; i < COUNT(threads); i++) {
        threads[i] = start_small_thread(allocate_and_wait);
        sem_wait(&job_done);
    }
    size_t arenas = cm_malloc_stats().arenas;
    assert_in_range(mapping_count(), 0, before + 2 * COUNT(threads) + 6 * arenas + 50);
    size_t resident = resident_bytes();
    for (size_t i = 0; i < COUNT(threads); i++)
        sem_post(&may_end);
    for (size_t i = 0; i < COUNT(threads); i++)
        join_thread(threads[i]);
    assert_in_range(resident_bytes(), 0, resident - COUNT(threads) * page_size());
}

static void strings_that_grow_side_by_side_stay_dense(void)
{
    enum { STRINGS = 2000, PIECE = 100, LONGEST = 9000 };
    static char *strings[STRINGS];
    size_t before = resident_bytes();
    for (size_t size = PIECE; size <= LONGEST; size += PIECE) {
        for (size_t i = 0; i < STRINGS; i++) {
            strings[i] = realloc(strings[i], size);
            memset(strings[i] + size - PIECE, 1, PIECE);
        }
    }
    assert_in_range(resident_bytes() - before, 0, (size_t)STRINGS * LONGEST * 3 / 2);
}

static void calloc_leaves_fresh_pages_untouched(void)
{
    enum { BLOCKS = 1000, SIZE = 70000 };
    size_t before = resident_bytes();
    for (size_t i = 0; i < BLOCKS; i++)
        assert_non_null(calloc(1, SIZE));
    assert_in_range(resident_bytes() - before, 0, (size_t)BLOCKS * 2 * page_size());
}

static pthread_key_t key;

static void allocate_in_the_last_round(void *round)
{
    if ((uintptr_t)round == PTHREAD_DESTRUCTOR_ITERATIONS)
        free(malloc(64));
    else
        pthread_setspecific(key, (char *)round + 1);
}

static void *set_the_key(void *unused)
{
    pthread_setspecific(key, (void *)1);
    return unused;
}

static void a_first_call_in_the_last_destructor_leaves_nothing_behind(void)
{
    assert_int_equal(pthread_key_create(&key, allocate_in_the_last_round), 0);
    size_t before = cm_malloc_stats().region_used_bytes;
    for (size_t i = 0; i < 500; i++)
        join_thread(start_thread(set_the_key, NULL));
    assert_in_range(cm_malloc_stats().region_used_bytes, 0, before + 32 * KIB);
}

static void *pin_and_allocate(void *unused)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    sched_setaffinity(0, sizeof one, &one);
    return allocate_and_wait(unused);
}

static void pinned_threads_get_as_many_arenas_as_others(void)
{
    cpu_set_t allowed;
    assert_int_equal(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    size_t wanted = CPU_COUNT(&allowed) < 8 ? 4 * (size_t)CPU_COUNT(&allowed) : 32;
    for (size_t i = 0; i < wanted; i++) {
        start_small_thread(pin_and_allocate);
        sem_wait(&job_done);
    }
    assert_in_range(cm_malloc_stats().arenas, wanted, wanted + 1);
}

int main(void)
{
    sem_init(&job_done, 0, 0);
    sem_init(&may_end, 0, 0);
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(buffers_that_are_hardly_used_stay_mostly_absent),
        CONTRACT_TEST(a_pool_that_has_done_large_jobs_keeps_little),
        CONTRACT_TEST(many_idle_threads_keep_few_long_blocks),
        CONTRACT_TEST(freed_large_blocks_keep_few_pages),
        CONTRACT_TEST(the_caches_of_idle_threads_have_one_budget),
        CONTRACT_TEST(strings_that_grow_side_by_side_stay_dense),
        CONTRACT_TEST(calloc_leaves_fresh_pages_untouched),
        CONTRACT_TEST(threads_take_no_mappings_but_their_stacks),
        CONTRACT_TEST(a_first_call_in_the_last_destructor_leaves_nothing_behind),
        CONTRACT_TEST(pinned_threads_get_as_many_arenas_as_others),
    };
    return RUN_CONTRACT(tests);
}
