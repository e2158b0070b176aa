/* Carries out a program's operations on the layer, and holds each to the model. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"

#include <string.h>

void dropin_start(const fuzz_program *program)
{
    memset(&dropin, 0, offsetof(dropin_model, blocks));
    process_start(program);
    fuzz_require("settings", kernel_has_sealed_settings(), "options and keys become read-only");
}

void dropin_free_many(size_t stride, size_t phase)
{
    for (size_t i = 0; i < dropin.count; i++) {
        if (dropin.blocks[i].state == DROPIN_LIVE && phase++ % stride == 0)
            dropin_free(&dropin.blocks[i], 0);
    }
}

void dropin_exit_thread(void)
{
    process_exit_thread();
    dropin_note_flush();
    dropin_expect_no_fault();
}

static void check_whole_heap(void)
{
    bool spoiled = dropin_spoiled_count() != 0;
    bool intact = cm_malloc_check();
    dropin_expect_survey(true, NULL);
    fuzz_expect_truth("check", !spoiled, intact);
    dropin_expect_totals();
    dropin_audit();
}

void dropin_allocate_in_fork_handler(void)
{
    dropin_allocate(&(fuzz_op){.kind = FUZZ_OP_ALLOC, .size.offset = 100});
}

/* Long blocks are slow to wipe, so they get only the rounds that take them through a quarantine. */
static void churn(const fuzz_op *op)
{
    const size_t most_bytes = (size_t)(cm_is_debugging() ? 20 : 80) << 20;
    size_t size = dropin_size_of(op);
    for (size_t round = 0; round < op->count && round * size < most_bytes; round++) {
        if (!dropin_allocate(op))
            return;
        dropin_free(dropin_live_block(op->slot), 0);
    }
}

static void stage_event(const fuzz_op *op)
{
    static void (*const events[FUZZ_EVENTS])(const fuzz_op *) = {
        [FUZZ_EVENT_OVERRUN] = dropin_overrun,
        [FUZZ_EVENT_FREED_HEADER] = dropin_damage_freed_header,
        [FUZZ_EVENT_INDEX] = dropin_damage_index,
        [FUZZ_EVENT_HANDLER] = dropin_interrupt,
        [FUZZ_EVENT_FATAL_FAULT] = dropin_fail_fatally,
        [FUZZ_EVENT_ODD_CRASH] = dropin_crash_oddly,
        [FUZZ_EVENT_CROWD_OF_BLOCKS] = dropin_crowd_of_blocks,
        [FUZZ_EVENT_CROWD_OF_THREADS] = dropin_crowd_of_threads};
    if (events[op->variant] != NULL)
        events[op->variant](op);
}

void dropin_perform(const fuzz_op *op)
{
    dropin.has_many_callers |= op->kind == FUZZ_OP_REALLOC || op->kind == FUZZ_OP_REALLOC_ARRAY ||
                               op->kind == FUZZ_OP_THREAD || op->kind == FUZZ_OP_THREAD_EXIT;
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
    case FUZZ_OP_CHURN:
        churn(op);
        break;
    case FUZZ_OP_FREE:
        dropin_free(dropin_live_block(op->slot), op->variant);
        break;
    case FUZZ_OP_FREE_MANY:
        dropin_free_many((size_t)op->count, op->slot);
        break;
    case FUZZ_OP_REALLOC:
    case FUZZ_OP_REALLOC_ARRAY:
        dropin_realloc(op);
        break;
    case FUZZ_OP_SIZE:
        dropin_query(dropin_live_block(op->slot));
        break;
    case FUZZ_OP_FLUSH:
        dropin_trim();
        break;
    case FUZZ_OP_CHECK:
        check_whole_heap();
        break;
    case FUZZ_OP_FORK:
        process_fork(op->variant % 2 != 0, dropin_allocate_in_fork_handler);
        break;
    case FUZZ_OP_THREAD:
        process_switch_thread((size_t)op->count);
        break;
    case FUZZ_OP_THREAD_EXIT:
        dropin_exit_thread();
        break;
    case FUZZ_OP_FAIL_OS:
        dropin.makes_calls_fail = !dropin.has_habits;
        if (dropin.makes_calls_fail)
            kernel_fail_after((size_t)op->offset, (size_t)op->count);
        break;
    case FUZZ_OP_LINK:
        dropin_link(op);
        break;
    case FUZZ_OP_CRASH:
        dropin_crash(op);
        break;
    case FUZZ_OP_CHANGE_PAGES:
        dropin_change_pages(op);
        break;
    case FUZZ_OP_EVENT:
        stage_event(op);
        break;
    case FUZZ_OP_LOCK_ALL:
        kernel_lock_all();
        break;
    case FUZZ_OP_SYSTEM:
    case FUZZ_OP_TRAITS:
        break;
    default:
        dropin_misuse(op);
        break;
    }
}

void dropin_begin_step(size_t number)
{
    dropin_expect_idle_bounded();
    dropin.step = number;
    dropin.made_before_step = dropin.made;
    process_set_step(number);
    dropin.focus_was_asked |= dropin_is_in_focus();
    if (dropin.refusals_seen != kernel_refusals())
        dropin_note_flush();
    dropin.refusals_seen = kernel_refusals();
    dropin_expect_bounds();
}

void dropin_check_at_end(void)
{
    /* Only a thread without a cache of its own empties the shared one. */
    process_become_thread(process_thread(), true);
    dropin_trim();
    check_whole_heap();
    dropin_expect_nothing_lost();
}
