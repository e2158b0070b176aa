/* The quarantine of `debug` to the byte, its dyes, and what is still known of a block after it. */
#include "dropin/scenarios/scenario.h"
#include "malloc/debug/debug.h"
#include "malloc/state/dye.h"

enum { THREADS = 2, FREES = 60, UNCOUNTED = 64 << 10, RECORD_SIZE = 24, DYED = 4096 };

typedef struct queue {
    char *blocks[FREES];
    size_t weights[FREES];
    size_t front;
    size_t back;
    size_t bytes;
} queue;

/* A queue keeps its even share and what the other leaves. It knows the other's bytes only roughly.
 */
static void expect_queue(queue *own, size_t others, size_t threads)
{
    size_t limit = CM_OPTIONS->quarantine;
    size_t doubt = others != 0 ? UNCOUNTED : 0;
    while (!scenario_is_held(own->blocks[own->front])) {
        REQUIRE(own->bytes * threads > limit && own->bytes + others + doubt > limit);
        own->bytes -= own->weights[own->front++];
        REQUIRE(own->front < own->back);
    }
    REQUIRE(own->back - own->front == 1 || own->bytes * threads <= limit ||
            own->bytes + others <= limit + doubt);
}

static void check_quarantine(void)
{
    static const size_t limits[] = {0, 1024, 16 << 10, 400 << 10};
    static queue queues[THREADS];
    char *blocks[FREES];
    size_t limit = FUZZ_ONE_OF(limits);
    size_t threads = 1 + fuzz_pick(THREADS);
    scenario_start("profile=debug:guard_budget=0:quarantine=%zu", limit);
    memset(queues, 0, sizeof queues);
    for (size_t thread = 0; thread < threads; thread++)
        scenario_enter_thread(thread);
    /* Frames of whole 16ths of the limit meet it exactly. */
    for (size_t i = 0; i < FREES; i++) {
        size_t weight = limit / 16 * (fuzz_rarely() ? 1 + fuzz_pick(17) : 1 + fuzz_pick(2));
        blocks[i] = scenario_allocate(weight > 128 ? weight - 96 : 32);
    }
    for (size_t i = 0, thread = 0; i < FREES; i++) {
        thread = fuzz_rarely() ? fuzz_pick(threads) : thread;
        process_switch_thread(thread);
        queue *own = &queues[thread];
        own->blocks[own->back] = blocks[i];
        own->bytes += own->weights[own->back++] =
            cm_size_field(cm_header_load(scenario_frame_of(blocks[i])));
        scenario_free(blocks[i]);
        expect_queue(own, queues[1 - thread].bytes, threads);
    }
    scenario_expect_nothing_lost();
}

static void check_dyes(void)
{
    scenario_start("profile=debug:guard_budget=%u", fuzz_pick(2));
    size_t size = fuzz_rarely() ? MIB : scenario_size(1, 2UL * DYED);
    char *block = scenario_allocate(size);
    size_t dyed = size < MIB ? cm_at_most(size, DYED) : 0;
    REQUIRE(cm_repeat_damage(block, dyed, cm_dye_for(block, CM_DYE_UNWRITTEN)) == NULL);
    REQUIRE(dyed == size || block[dyed] == 0);
}

/* Once the record is gone, only a pointer that was a block's is a second free. */
static void check_after_quarantine(void)
{
    scenario_start("profile=debug:guard_budget=0:quarantine=0");
    char *block = scenario_allocate(scenario_size(1, 3000));
    scenario_allocate(1);
    scenario_free(block);
    scenario_free(scenario_allocate(5000));
    if (fuzz_either())
        cm_dropin_malloc_trim(0);
    static const size_t offsets[] = {0, 0, 1, CM_GRANULE};
    size_t offset = FUZZ_ONE_OF(offsets);
    cm_dropin_free(block + offset);
    scenario_expect_fault(offset == 0 ? CM_MISUSE_DOUBLE_FREE : CM_MISUSE_INVALID_FREE,
                          block + offset, "left the quarantine");
}

static void check_record(void)
{
    scenario_start("profile=debug:guard_budget=0");
    char *block = scenario_allocate(scenario_size(1, 3000));
    char *frame = scenario_frame_of(block);
    for (size_t bit = 0; bit < (size_t)8 * RECORD_SIZE; bit++) {
        frame[bit / 8] = (char)(frame[bit / 8] ^ 1 << bit % 8);
        REQUIRE(cm_dropin_malloc_usable_size(block) == 0);
        scenario_expect_fault(CM_MISUSE_UNDERFLOW, frame, "into the record");
        frame[bit / 8] = (char)(frame[bit / 8] ^ 1 << bit % 8);
    }
    /* The usual block is found without the index. */
    size_t locks = scenario_locks(CM_ARENA_LOCK);
    REQUIRE(cm_dropin_malloc_usable_size(block) != 0 && scenario_locks(CM_ARENA_LOCK) == locks);

    /* One that is broken in the quarantine is reported once, and never used again. */
    scenario_free(block);
    bool in_record = fuzz_either();
    char *damage = in_record ? frame : block;
    *damage ^= 1;
    cm_call call = {.name = "the harness"};
    cm_thread_enter(&call);
    cm_debug_flush(&call);
    cm_thread_leave(&call);
    scenario_expect_fault(in_record ? CM_MISUSE_UNDERFLOW : CM_MISUSE_WRITE_AFTER_FREE, damage,
                          NULL);
    REQUIRE(in_record || cm_malloc_check());
    REQUIRE(cm_header_is(cm_header_load(frame), cm_pad_for(CM_KEY, frame), CM_STATE_LIVE));
}

void fuzz_check_debug_blocks(void)
{
    static void (*const cases[])(void) = {check_quarantine, check_quarantine, check_dyes,
                                          check_after_quarantine, check_record};
    FUZZ_ONE_OF(cases)();
}
