/* The drop-in malloc, under any options: several threads' caches in a scripted order, misuse,
 * and system calls that fail. dropin/model.h has the rules that it is held to. */
#include "driver/program_target.h"
#include "dropin/model.h"
#include "dropin/process.h"

/* The leak search reads every byte of a block. */
enum { MOST_BYTES_SEARCHED = 1 << 20 };

const fuzz_target fuzz_program_target = FUZZ_TARGET_MALLOC;

static void step(const fuzz_op *op)
{
    dropin_begin_step(op->step);
    dropin_perform(op);
}

static void finish(size_t number)
{
    dropin_begin_step(number);
    dropin_audit();
    if ((!CM_OPTIONS->leaks && !process_program()->takes_snapshot) ||
        dropin.live_bytes < MOST_BYTES_SEARCHED)
        dropin_exit_process();
    dropin_free_many(1, 0);
    for (size_t thread = 0; thread < FUZZ_THREADS; thread++) {
        process_switch_thread(thread);
        if (process_thread_has_cache())
            dropin_trim();
        dropin_exit_thread();
    }
    dropin_check_at_end();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const fuzz_stages stages = {dropin_start, step, finish};
    fuzz_finding finding;
    bool passed = fuzz_execute(fuzz_open(fuzz_program_target, data, size), &stages, &finding);
    process_stop();
    if (!passed)
        fuzz_abort_with(&finding);
    return 0;
}
