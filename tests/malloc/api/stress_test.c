/* Threads that allocate, resize and free each other's blocks. It calls the
 * prefixed entry points, since a sanitizer's runtime owns `malloc`. Blocks change
 * hands through single atomic exchanges, which order little else: a lock here
 * would hide the allocator's races from ThreadSanitizer. */
#include "malloc/api/entry.h"
#include "support.h"

#include <coalmine/malloc.h>

#include <stdatomic.h>

enum { THREADS = 6, GENERATIONS = 4, STEPS = 6000, OWN_SLOTS = 256, SHARED_SLOTS = 512 };

static _Atomic(size_t *) shared[SHARED_SLOTS];

static size_t random_size(unsigned *seed)
{
    int kind = rand_r(seed) % 200;
    size_t bound = kind == 0 ? 2 * MIB : kind < 6 ? 100 * KIB : kind < 40 ? 4 * KIB : 256;
    return sizeof(size_t) + 1 + (size_t)rand_r(seed) % bound;
}

/* A block starts with its size, and ends with the low byte of that. */
static size_t *stamp(size_t *block, size_t size)
{
    assert_non_null(block);
    *block = size;
    ((unsigned char *)block)[size - 1] = (unsigned char)size;
    return block;
}

static size_t *verified(size_t *block)
{
    if (block != NULL) {
        assert_int_equal(cm_dropin_malloc_usable_size(block), *block);
        assert_int_equal(((unsigned char *)block)[*block - 1], *block & 0xFF);
    }
    return block;
}

static size_t *replace(size_t *block, unsigned *seed)
{
    size_t size = random_size(seed);
    int call = rand_r(seed) % 8;
    if (call < 2 && block != NULL) {
        size_t old_size = *verified(block);
        block = cm_dropin_realloc(block, size);
        assert_int_equal(*block, old_size);
        return stamp(block, size);
    }
    cm_dropin_free(verified(block));
    if (call == 2) {
        block = cm_dropin_calloc(1, size);
        assert_int_equal(*block | ((unsigned char *)block)[size - 1], 0);
        return stamp(block, size);
    }
    return stamp(call == 3 ? cm_dropin_aligned_alloc(256, size) : cm_dropin_malloc(size), size);
}

static void *work(void *number)
{
    unsigned seed = (unsigned)(uintptr_t)number;
    size_t *own[OWN_SLOTS] = {0};
    for (size_t step = 1; step <= STEPS; step++) {
        size_t **slot = &own[rand_r(&seed) % OWN_SLOTS];
        *slot = replace(*slot, &seed);
        if (step % 16 == 0)
            *slot = atomic_exchange(&shared[rand_r(&seed) % SHARED_SLOTS], *slot);
        if (step % 2500 == 0) {
            assert_true(is_ours(own[0] = replace(own[0], &seed)));
            cm_dropin_malloc_trim(0);
            assert_int_equal(cm_malloc_stats().faults, 0);
        }
    }
    for (size_t i = 0; i < OWN_SLOTS; i++)
        cm_dropin_free(verified(own[i]));
    return NULL;
}

static void threads_share_the_heap_without_damage(void)
{
    /* A thread is replaced as it ends, so that some start and end while others work. */
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < (uintptr_t)THREADS * (GENERATIONS + 1); i++) {
        if (i >= THREADS)
            join_thread(threads[i % THREADS]);
        if (i < (uintptr_t)THREADS * GENERATIONS)
            threads[i % THREADS] = start_thread(work, (void *)(i + 1));
    }
    assert_true(cm_malloc_check());

    cm_malloc_totals totals = cm_malloc_stats();
    assert_true(totals.blocks_placed + totals.mapped_blocks >= OWN_SLOTS);
    for (size_t i = 0; i < SHARED_SLOTS; i++) {
        assert_true(shared[i] == NULL || is_ours(shared[i]));
        cm_dropin_free(verified(shared[i]));
    }
    assert_int_equal(cm_malloc_stats().faults, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {CONTRACT_TEST(threads_share_the_heap_without_damage)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
