/* The drop-in malloc, under any options: several threads' caches in a scripted order, misuse,
 * and system calls that fail. dropin/model.h has the rules that it is held to. */
#include "driver/program_target.h"
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "dropin/symbols.h"

#include <stdlib.h>
#include <string.h>

/* The leak search reads every byte of a block. */
enum { MOST_BYTES_SEARCHED = 1 << 20 };
enum { LARGE_BLOCK = 1 << 20 };

const fuzz_target fuzz_program_target = FUZZ_TARGET_MALLOC;

static void start(const fuzz_program *program)
{
    memset(&dropin, 0, offsetof(dropin_model, blocks));
    process_start(program);
    fuzz_require("settings", kernel_has_sealed_settings(), "options and keys become read-only");
}

static void free_many(size_t stride, size_t phase)
{
    for (size_t i = 0; i < dropin.count; i++) {
        if (dropin.blocks[i].state == DROPIN_LIVE && phase++ % stride == 0)
            dropin_free(&dropin.blocks[i], 0);
    }
}

static void exit_thread(void)
{
    process_exit_thread();
    dropin_note_flush();
    dropin_expect_no_fault();
}

static void trim(void)
{
    cm_dropin_malloc_trim(0);
    dropin_note_flush();
    dropin_expect_no_fault();
}

static void check_whole_heap(void)
{
    bool spoiled = false;
    size_t mapped = 0;
    size_t large = 0;
    size_t other_bytes = 0;
    for (const dropin_block *block = dropin.blocks; block < dropin.blocks + dropin.count; block++) {
        spoiled |= block->state == DROPIN_SPOILED;
        mapped += block->state == DROPIN_LIVE && block->mapped;
        if (block->state == DROPIN_LIVE && block->mapped && block->size >= LARGE_BLOCK)
            large++;
        else if (block->state == DROPIN_LIVE && !block->mapped)
            other_bytes += block->size;
    }
    bool intact = cm_malloc_check();
    dropin_expect_survey(true, NULL);
    fuzz_expect_truth("check", !spoiled, intact);
    fuzz_expect_number("stats", mapped, cm_malloc_stats().mapped_blocks);
    cm_mallinfo2 info = cm_dropin_mallinfo2();
    fuzz_require("stats",
                 info.hblks >= large && info.hblks <= mapped && info.uordblks >= other_bytes,
                 "the layer counts the blocks that it served");
}

static void allocate_in_fork_handler(void)
{
    dropin_allocate(&(fuzz_op){.kind = FUZZ_OP_ALLOC, .size.offset = 100});
}

static void perform(const fuzz_op *op)
{
    switch (op->kind) {
    case FUZZ_OP_ALLOC:
    case FUZZ_OP_CALLOC:
    case FUZZ_OP_ALIGNED:
        dropin_allocate(op);
        break;
    case FUZZ_OP_ALLOC_MANY:
        for (uint64_t left = op->count; left > 0 && dropin_allocate(op);)
            left--;
        break;
    case FUZZ_OP_FREE:
        dropin_free(dropin_live_block(op->slot), op->variant);
        break;
    case FUZZ_OP_FREE_MANY:
        free_many((size_t)op->count, op->slot);
        break;
    case FUZZ_OP_REALLOC:
        dropin_realloc(op);
        break;
    case FUZZ_OP_SIZE:
        dropin_query(dropin_live_block(op->slot));
        break;
    case FUZZ_OP_FLUSH:
        trim();
        break;
    case FUZZ_OP_CHECK:
        check_whole_heap();
        break;
    case FUZZ_OP_FORK:
        process_fork(op->variant % 2 != 0, allocate_in_fork_handler);
        break;
    case FUZZ_OP_THREAD:
        process_switch_thread((size_t)op->count);
        break;
    case FUZZ_OP_THREAD_EXIT:
        exit_thread();
        break;
    case FUZZ_OP_FAIL_OS:
        kernel_fail_after((size_t)op->offset, (size_t)op->count);
        break;
    default:
        dropin_misuse(op);
        break;
    }
}

static void begin_step(size_t number)
{
    dropin.step = number;
    process_set_step(number);
    if (dropin.refusals_seen != kernel_refusals())
        dropin_note_flush();
    dropin.refusals_seen = kernel_refusals();
}

static void step(const fuzz_op *op)
{
    begin_step(op->step);
    perform(op);
}

static size_t leaked_bytes_in(const char *output)
{
    bool json = CM_OPTIONS->format == CM_REPORT_JSON;
    const char *key = json ? "\"bytes\":" : "memory-leak of ";
    size_t total = 0;
    for (const char *at = output; (at = strstr(at, key)) != NULL; at++)
        total += strtoul(at + strlen(key), NULL, 10);
    return total;
}

/* A live block that no slot holds is a leak. */
static void exit_process(void)
{
    void *roots[FUZZ_SLOTS];
    size_t leaked = dropin.live_bytes;
    for (unsigned slot = 0; slot < FUZZ_SLOTS; slot++) {
        const dropin_block *block = dropin_live_block(slot);
        roots[slot] = block != NULL ? block->bytes + block->size / 2 : NULL;
        leaked -= block != NULL ? block->size : 0;
    }
    size_t refusals = kernel_refusals();
    process_take_output();
    process_exit(roots);
    dropin_expect_survey(CM_OPTIONS->profile != CM_PROFILE_DEFAULT, NULL);
    size_t reported = leaked_bytes_in(process_take_output());
    if (CM_OPTIONS->leaks && kernel_refusals() == refusals)
        fuzz_expect_number("leaks", leaked, reported);
}

static void finish(size_t number)
{
    begin_step(number);
    if (!CM_OPTIONS->leaks || dropin.live_bytes < MOST_BYTES_SEARCHED)
        exit_process();
    free_many(1, 0);
    for (size_t thread = 0; thread < FUZZ_THREADS; thread++) {
        process_switch_thread(thread);
        trim();
        exit_thread();
    }
    trim();
    check_whole_heap();

    bool retired = false;
    for (size_t i = 0; i < dropin.count; i++)
        retired |= dropin.blocks[i].state != DROPIN_FREED;
    if (!retired)
        fuzz_expect_number("stats", 0,
                           cm_dropin_mallinfo2().uordblks + cm_dropin_mallinfo2().hblkhd);
    if (!retired && CM_OPTIONS->profile == CM_PROFILE_DEFAULT)
        fuzz_expect_number("lost-memory", 0, cm_malloc_stats().region_used_bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const fuzz_stages stages = {start, step, finish};
    fuzz_finding finding;
    bool passed = fuzz_execute(fuzz_open(fuzz_program_target, data, size), &stages, &finding);
    process_stop();
    if (!passed)
        fuzz_abort_with(&finding);
    return 0;
}
