/* More blocks and more threads than the model has room for. They come and go within one step. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "malloc/cache/thread.h"

#include <string.h>

enum { MOST_BLOCKS = 5000, MOST_THREADS = CM_MAX_LANES + 8, MOST_BYTES = 14 << 20 };
enum { WARM_CACHES = 16, LARGEST = 6000 };

/* Each has a mark of its own at both ends, which no two that overlap could keep. */
static char *marked_block(size_t size)
{
    char *block = cm_dropin_malloc(size);
    dropin_expect_no_fault();
    if (block != NULL) {
        uintptr_t mark = ~(uintptr_t)block;
        memcpy(block, &mark, sizeof mark);
        memcpy(block + size - sizeof mark, &mark, sizeof mark);
        dropin.focus_was_met |= dropin_is_in_focus();
    }
    return block;
}

static void free_marked_block(char *block, size_t size)
{
    if (block == NULL)
        return;
    uintptr_t mark = ~(uintptr_t)block;
    fuzz_require("contents",
                 memcmp(block, &mark, sizeof mark) == 0 &&
                     memcmp(block + size - sizeof mark, &mark, sizeof mark) == 0,
                 "a block of a crowd keeps its ends");
    cm_dropin_free(block);
    dropin_expect_no_fault();
}

static size_t size_of(const fuzz_op *op, size_t number)
{
    size_t spread = op->mask % 2 != 0 ? number % 61 * CM_GRANULE : 0;
    return 2 * sizeof(void *) + dropin_size_of(op) % LARGEST + spread;
}

void dropin_crowd_of_blocks(const fuzz_op *op)
{
    static char *blocks[MOST_BLOCKS];
    size_t count = cm_at_most(MOST_BLOCKS * (op->count % 8 + 1) / 8, MOST_BYTES / size_of(op, 60));
    /* Guarded blocks are slow, and few of them are a crowd. */
    if (CM_OPTIONS->guard_budget > 64 && (CM_OPTIONS->profile == CM_PROFILE_GUARD ||
                                          CM_OPTIONS->sample_rate != 0 || dropin_is_in_focus()))
        count /= 16;
    dropin.has_many_callers = true;
    for (size_t number = 0; number < count; number++)
        blocks[number] = marked_block(size_of(op, number));
    dropin_audit();
    size_t thread = process_thread();
    process_switch_thread((thread + op->mask / 2 % 2) % FUZZ_THREADS);
    for (size_t number = 0; number < count; number++) {
        free_marked_block(blocks[number], size_of(op, number));
        if (number % 512 == 0)
            dropin_expect_idle_bounded();
    }
    process_switch_thread(thread);
    dropin_note_flush();
    dropin_audit();
}

/* ---- Threads ---- */

static size_t count_caches(void)
{
    size_t count = 0;
    const struct cm_tenancy *place = NULL;
    cm_lock_everything();
    for (const cm_cache *cache = NULL; (cache = cm_next_cache(cache, &place)) != NULL;)
        count++;
    cm_unlock_everything();
    return count - 1; /* One is shared. */
}

static void start_strangers(cm_thread *threads, char **blocks, size_t count)
{
    size_t caches = count_caches();
    size_t lanes = cm_lane_count();
    for (size_t number = 0; number < count; number++) {
        process_become_stranger(number, (cm_thread){0});
        blocks[number] = marked_block(32);
        threads[number] = cm_this_thread;
    }
    if (kernel_refusals() != 0)
        return;
    fuzz_expect_number("threads", caches + count, count_caches());
    /* One that starts in a handler of fork has to share a lane. */
    fuzz_require("threads",
                 cm_lane_count() >= cm_at_most(count + (caches != 0), CM_MAX_LANES) &&
                     (cm_lane_count() == lanes || cm_lane_count() <= caches + count),
                 "a new thread gets a lane of its own, and an idle one first");

    /* One that was never heard to end leaves its cache to the next with its identity. */
    process_become_stranger(0, (cm_thread){0});
    free_marked_block(marked_block(32), 32);
    fuzz_require("threads", kernel_refusals() != 0 || cm_this_thread.cache == threads[0].cache,
                 "a cache is inherited");
    threads[0] = cm_this_thread.cache != NULL ? cm_this_thread : threads[0];
}

void dropin_crowd_of_threads(const fuzz_op *op)
{
    static cm_thread threads[MOST_THREADS];
    static char *blocks[MOST_THREADS];
    size_t count = op->count >= 248 ? MOST_THREADS : 1 + op->count % 40;
    cm_thread own = cm_this_thread;
    size_t caches = count_caches();
    dropin.has_many_callers = true;
    start_strangers(threads, blocks, count);

    size_t warm = 0;
    for (size_t turn = 0; turn < count; turn++) {
        size_t number = op->mask % 2 != 0 ? turn : count - 1 - turn;
        process_become_stranger(number, threads[number]);
        free_marked_block(blocks[(number + op->mask / 2) % count], 32);
        cm_thread_end();
        dropin_expect_no_fault();
        if (threads[number].cache != NULL)
            warm += kernel_resident_bytes((char *)threads[number].cache, sizeof(cm_cache)) != 0;
    }
    process_stop_being_stranger(own);
    dropin_note_flush();
    fuzz_expect_number("threads", caches, count_caches());
    fuzz_require("threads", kernel_refusals() != 0 || warm <= WARM_CACHES,
                 "few caches keep their pages when their threads have ended");
}
