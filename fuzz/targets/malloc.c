/* The drop-in malloc, under any options: several threads' caches in a scripted order, misuse,
 * and system calls that fail. dropin/model.h has the rules that it is held to. */
#include "driver/program_target.h"
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "dropin/snapshots.h"

#include <stdlib.h>
#include <string.h>

/* The leak search reads every byte of a block. */
enum { MOST_BYTES_SEARCHED = 1 << 20 };

const fuzz_target fuzz_program_target = FUZZ_TARGET_MALLOC;

static void step(const fuzz_op *op)
{
    dropin_begin_step(op->step);
    dropin_perform(op);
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
    process_set_roots(roots);
    dropin_check_snapshots();
    process_exit();
    dropin_expect_survey(CM_OPTIONS->profile != CM_PROFILE_DEFAULT, NULL);
    size_t reported = leaked_bytes_in(process_take_output());
    if (CM_OPTIONS->leaks && kernel_refusals() == refusals)
        fuzz_expect_number("leaks", leaked, reported);
}

static void finish(size_t number)
{
    dropin_begin_step(number);
    if (!CM_OPTIONS->leaks || dropin.live_bytes < MOST_BYTES_SEARCHED)
        exit_process();
    dropin_free_many(1, 0);
    for (size_t thread = 0; thread < FUZZ_THREADS; thread++) {
        process_switch_thread(thread);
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
