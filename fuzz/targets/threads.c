/* The drop-in malloc with calls that overlap: the input says which thread makes each, and where in
 * it the thread stops to let others run. Forks and signals come at those stops too. */
#include "driver/program_target.h"
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "dropin/threads/held_locks.h"
#include "dropin/threads/race.h"
#include "dropin/threads/scheduler.h"

#include <errno.h>

enum { LARGEST_IN_HANDLER = 2 << 20 };

const fuzz_target fuzz_program_target = FUZZ_TARGET_THREADS;

static void start(const fuzz_program *program)
{
    dropin_start(program);
    dropin.calls_overlap = true;
    scheduler_start();
}

/* ---- Forks ---- */

static void fork_parent(void)
{
    dropin_allocate_in_fork_handler();
    held_streams_lock();
    fuzz_require("fork", !held_by_other_threads(), "no other thread holds a lock at a fork");
    held_streams_unlock();
}

static void fork_child(void)
{
    fork_parent();
    scheduler_lose_other_threads();
    dropin.has_lost_blocks = true;
}

/* ---- Signals ---- */

static void allocate_in_handler(size_t size)
{
    if (size > LARGEST_IN_HANDLER || !dropin_has_room())
        return;
    errno = 0;
    char *bytes = cm_dropin_malloc(size);
    fuzz_expect_number("errno", bytes == NULL ? ENOMEM : 0, (size_t)errno);
    if (bytes == NULL)
        return;
    dropin_block *block = dropin_adopt(bytes, size, 1, 0);
    block->state = DROPIN_IN_CALL;
    fuzz_expect_number("usable-size", size, cm_dropin_malloc_usable_size(bytes));
    block->state = DROPIN_LIVE;
}

static void give_up_in_handler(dropin_block *block, bool resizes)
{
    if (block == NULL || block->family != CM_FROM_MALLOC || block->size > LARGEST_IN_HANDLER)
        return;
    block->state = DROPIN_IN_CALL;
    size_t refusals = kernel_refusals();
    bool was_in_reserve = cm_holds_lock(CM_RESERVE_LOCK);
    char *bytes = cm_dropin_realloc(block->bytes, resizes ? 2 * block->size : 0);
    bool may_fail =
        kernel_refusals() != refusals || (CM_OPTIONS->limit | CM_OPTIONS->fail_rate) != 0;
    fuzz_require("failure",
                 bytes != NULL || !resizes || block->size == 0 || may_fail || was_in_reserve,
                 "a handler's request fails only for a reason");
    if (bytes != NULL)
        dropin_expect_contents("realloc-contents", block, bytes, block->size);
}

/* All that docs/sandboxes.md allows a handler: any call, and then exit. */
static void handle_signal(const fuzz_op *op)
{
    dropin_forget_reports();
    if ((op->variant & 1) != 0)
        give_up_in_handler(dropin_live_block(op->slot), (op->variant & 2) != 0);
    for (uint64_t left = op->count; left > 0; left--)
        allocate_in_handler(dropin_size_of(op));
    if ((op->variant & 4) != 0) {
        cm_dropin_mallinfo2();
        cm_dropin_malloc_trim(0);
    }
    process_exit(PROCESS_EXITS_SUPERVISED);
    dropin_expect_no_fault();
    dropin_expect_all_contents();
    scheduler_end_process();
}

/* ---- Steps ---- */

static void call(const fuzz_op *op)
{
    if (op->in_stdio)
        held_streams_lock();
    if (op->kind == FUZZ_OP_FORK) {
        bool as_child = op->variant % 2 != 0;
        process_fork(as_child, as_child ? fork_child : fork_parent);
    } else if (op->kind == FUZZ_OP_CHECK) {
        cm_dropin_mallinfo2();
        /* Under the default profile, the check may not overlap other calls. */
        if (cm_is_debugging())
            fuzz_expect_truth("check", true, cm_malloc_check());
        dropin_expect_no_fault();
    } else {
        dropin_perform(op);
    }
    if (op->in_stdio)
        held_streams_unlock();
    /* Otherwise its later calls are made as from a destructor. */
    if (op->kind == FUZZ_OP_THREAD_EXIT && op->variant % 2 == 0)
        process_become_thread(op->thread, true);
}

static void step(const fuzz_op *op)
{
    if (op->kind == FUZZ_OP_RESUME) {
        scheduler_note_threat(SCHEDULER_CALLS);
        scheduler_resume(op->thread, op->stop);
        return;
    }
    race_settle();
    if (op->kind == FUZZ_OP_FAIL_OS || op->kind == FUZZ_OP_SYSTEM) {
        dropin_perform(op);
    } else if (op->kind == FUZZ_OP_RACE) {
        race_begin(op);
    } else if (op->kind == FUZZ_OP_SIGNAL) {
        scheduler_note_threat(SCHEDULER_SIGNAL);
        scheduler_interrupt(handle_signal, op);
    } else {
        scheduler_finish(op->thread);
        scheduler_note_threat(op->kind == FUZZ_OP_FORK ? SCHEDULER_FORK : SCHEDULER_CALLS);
        scheduler_begin(call, op);
    }
}

static void leave(const fuzz_op *op)
{
    if (op->thread == FUZZ_THREADS - 1)
        dropin_free_many(1, 0);
    dropin_exit_thread();
    if (op->thread == 0)
        dropin_check_at_end();
}

static void finish(size_t number)
{
    race_settle();
    scheduler_finish_all();
    for (unsigned thread = FUZZ_THREADS; thread-- > 0;)
        scheduler_begin(leave, &(fuzz_op){.step = number, .thread = thread});
    scheduler_finish_all();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const fuzz_stages stages = {start, step, finish};
    fuzz_finding finding;
    if (!fuzz_execute(fuzz_open(fuzz_program_target, data, size), &stages, &finding))
        fuzz_abort_with(&finding);
    process_stop();
    return 0;
}
