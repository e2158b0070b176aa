/* Programs that ask for much more memory than they use at any one time. Each prints `idle`,
 * what is resident once its work is done and freed, with no malloc_trim and no waiting. */
#include "patterns.h"

#include <limits.h>
#include <pthread.h>
#include <semaphore.h>
#include <unistd.h>

static void print_idle(void)
{
    print_metric("idle", resident_bytes());
}

/* Holds `count` blocks at once, and writes `used` bytes of each. Returns the memory a block. */
static double hold_blocks(size_t count, size_t size, size_t used, uint64_t *checksum)
{
    unsigned char **blocks = must(malloc(count * sizeof *blocks));
    memset(blocks, 0xff, count * sizeof *blocks);
    double before = resident_bytes();
    for (size_t i = 0; i < count; i++)
        blocks[i] = memset(must(malloc(size)), (unsigned char)i, used);
    double cost = (resident_bytes() - before) / (double)count;
    for (size_t i = 0; i < count; i++) {
        *checksum += used > 0 ? blocks[i][used - 1] : 1;
        free(blocks[i]);
    }
    free(blocks);
    return cost;
}

uint64_t fill_buffers_sparsely(void)
{
    uint64_t checksum = 0;
    hold_blocks(10000, 32 * KIB, 200, &checksum);
    print_idle();
    return checksum;
}

uint64_t leave_blocks_untouched(void)
{
    uint64_t checksum = 0;
    double cost = hold_blocks(40000, MIB, 0, &checksum);
    print_metric("pages", cost / (double)sysconf(_SC_PAGESIZE));
    print_idle();
    return checksum;
}

static pthread_t start_small_thread(void *(*body)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 256 * KIB);
    if (pthread_create(&thread, &attributes, body, argument) != 0)
        fail("cannot start a thread");
    pthread_attr_destroy(&attributes);
    return thread;
}

/* One thread works at a time, so the fields need no lock. */
typedef struct pool {
    size_t job_bytes, least_size;
    uint64_t random, checksum;
    sem_t job_done, may_end;
} pool;

typedef struct job_block {
    struct job_block *next;
    size_t size;
} job_block;

static void *do_one_job(void *argument)
{
    pool *shared = argument;
    job_block *list = NULL;
    for (size_t bytes = 0; bytes < shared->job_bytes; bytes += list->size) {
        size_t size = shared->least_size + random_below(&shared->random, 8 * shared->least_size);
        job_block *block = memset(must(malloc(size)), 1, size);
        *block = (job_block){list, size};
        list = block;
    }
    while (list != NULL) {
        job_block *next = list->next;
        shared->checksum += list->size;
        free(list);
        list = next;
    }
    sem_post(&shared->job_done);
    sem_wait(&shared->may_end);
    return NULL;
}

/* Each thread in turn does a job, frees all of it, and stays alive. */
static uint64_t take_turns(size_t count, size_t job_bytes, size_t least_size)
{
    pool shared = {.job_bytes = job_bytes, .least_size = least_size, .random = 1};
    sem_init(&shared.job_done, 0, 0);
    sem_init(&shared.may_end, 0, 0);
    pthread_t *threads = must(malloc(count * sizeof *threads));
    for (size_t i = 0; i < count; i++) {
        threads[i] = start_small_thread(do_one_job, &shared);
        sem_wait(&shared.job_done);
    }
    print_idle();
    for (size_t i = 0; i < count; i++)
        sem_post(&shared.may_end);
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    free(threads);
    return shared.checksum;
}

uint64_t idle_in_a_pool(void)
{
    return take_turns(8, 48 * MIB, 2 * KIB);
}

uint64_t idle_on_a_thousand_threads(void)
{
    return take_turns(1000, MIB, 64);
}

uint64_t start_many_threads(void)
{
    return take_turns(20000, 1, 32);
}

static pthread_key_t late_key;
static _Thread_local int destructor_rounds;

/* Asks to be called again until the last round, after which no allocator's destructor runs. */
static void allocate_in_the_last_round(void *checksum)
{
    if (++destructor_rounds < PTHREAD_DESTRUCTOR_ITERATIONS)
        pthread_setspecific(late_key, checksum);
    else
        *(uint64_t *)checksum += object_delete(object_new(100));
}

static void *set_the_late_key(void *checksum)
{
    pthread_setspecific(late_key, checksum);
    return NULL;
}

uint64_t allocate_in_late_destructors(void)
{
    uint64_t checksum = 0;
    if (pthread_key_create(&late_key, allocate_in_the_last_round) != 0)
        fail("cannot create a key");
    for (int i = 0; i < 10000; i++)
        pthread_join(start_small_thread(set_the_late_key, &checksum), NULL);
    print_idle();
    return checksum;
}
