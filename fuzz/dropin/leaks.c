/* Predicts the lists of leaks and of live blocks. A block is reachable from a slot, from
 * __lsan_ignore_object, from a suppressed leak, or through the links that the input has made. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "malloc/leaks/lsan.h"
#include "stack/store.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { WORD = sizeof(void *) };

typedef struct forecast {
    size_t bytes;
    size_t blocks;
    size_t unreferenced_bytes; /* Not even another leak points at these. */
    bool may_have_cycle;
} forecast;

void dropin_link(const fuzz_op *op)
{
    dropin_block *block = dropin_live_block(op->slot);
    if (block != NULL && op->variant == FUZZ_LINK_IGNORED)
        block->ignored = true;
    else if (block != NULL)
        block->links[op->variant % 2].to = dropin_live_block((unsigned)op->count);
}

/* The first or the last whole word of a block; NULL if that link is not there. */
static char *place_of_link(const dropin_block *block, size_t end)
{
    const dropin_block *to = block->links[end].to;
    size_t front = cm_padding_to(block->bytes, WORD);
    size_t words = block->size > front ? (block->size - front) / WORD : 0;
    if (block->state != DROPIN_LIVE || block->has_habits || words <= end || to == NULL ||
        to == block || to->state != DROPIN_LIVE)
        return NULL;
    return block->bytes + front + end * (words - 1) * WORD;
}

/* The pointers are in the blocks only for the length of the search. */
static void write_links(bool restore)
{
    for (dropin_block *block = dropin.blocks; block < dropin.blocks + dropin.count; block++) {
        for (size_t end = 0; end < 2; end++) {
            char *place = place_of_link(block, end);
            if (place == NULL)
                continue;
            const dropin_block *to = block->links[end].to;
            const char *pointer = to->bytes + (end != 0 && to->size != 0 ? to->size - 1 : 0);
            if (!restore)
                memcpy(&block->links[end].covered, place, WORD);
            memcpy(place, restore ? &block->links[end].covered : &pointer, WORD);
        }
    }
}

static void reach(dropin_block *block) /* NOLINT(misc-no-recursion): once for each block. */
{
    if (block == NULL || block->reached)
        return;
    block->reached = true;
    for (size_t end = 0; end < 2; end++)
        reach(place_of_link(block, end) != NULL ? block->links[end].to : NULL);
}

static bool is_leaked(const dropin_block *block)
{
    return block->state == DROPIN_LIVE && !block->reached;
}

static forecast predict(void)
{
    dropin_block *end = dropin.blocks + dropin.count;
    if (process_program()->leak_hook == FUZZ_HOOK_TURNS_OFF)
        return (forecast){0};
    for (unsigned slot = 0; slot < FUZZ_SLOTS; slot++)
        reach(dropin_live_block(slot));
    for (dropin_block *block = dropin.blocks; block < end; block++) {
        if (block->state == DROPIN_LIVE &&
            (block->ignored || process_suppresses_leaks_of(block->allocated_in)))
            reach(block);
    }
    bool directions[2] = {false, false};
    for (dropin_block *block = dropin.blocks; block < end; block++) {
        for (size_t side = 0; side < 2 && is_leaked(block); side++) {
            if (place_of_link(block, side) != NULL) {
                block->links[side].to->referenced = true;
                directions[block->links[side].to > block] = true;
            }
        }
    }
    forecast leaks = {.may_have_cycle = directions[0] && directions[1]};
    for (const dropin_block *block = dropin.blocks; block < end; block++) {
        leaks.blocks += is_leaked(block);
        leaks.bytes += is_leaked(block) ? block->size : 0;
        leaks.unreferenced_bytes += is_leaked(block) && !block->referenced ? block->size : 0;
    }
    return leaks;
}

/* ---- What the layer printed ---- */

/* A search needs memory, and so did the stacks that suppressions go by. */
static bool is_predictable(void)
{
    /* A child knows its own blocks by their stacks, which are newer than the fork. */
    if (process_forked_in() != 0)
        return kernel_refusals() == 0 && cm_is_debugging() && CM_OPTIONS->stack_depth != 0 &&
               CM_OPTIONS->focus == 0;
    bool goes_by_stacks = process_system()->suppresses_leaks ||
                          process_program()->exempt_step != 0 ||
                          process_program()->leak_hook == FUZZ_HOOK_SUPPRESSES;
    return kernel_refusals() == (goes_by_stacks ? 0 : dropin.refusals_seen);
}

/* Adds up the number after `key`, in the lines that also have `mark`. */
static size_t sum_of(const char *output, const char *key, const char *mark)
{
    size_t total = 0;
    for (const char *at = output; (at = strstr(at, key)) != NULL; at++) {
        if (memmem(at, strcspn(at, "\n"), mark, strlen(mark)) != NULL)
            total += strtoul(at + strlen(key), NULL, 10);
    }
    return total;
}

static void expect_leaks(const forecast *leaks, const char *output)
{
    if (CM_OPTIONS->format == CM_REPORT_TEXT) {
        const char *heading = strstr(output, "memory-leak of ");
        fuzz_expect_number("leaks", leaks->bytes, sum_of(output, "memory-leak of ", "byte"));
        fuzz_expect_number("leaks", leaks->blocks,
                           heading != NULL ? strtoul(strstr(heading, " in ") + 4, NULL, 10) : 0);
        return;
    }
    fuzz_expect_number("leaks", leaks->bytes, sum_of(output, "\"bytes\":", "indirect"));
    fuzz_expect_number("leaks", leaks->blocks, sum_of(output, "\"blocks\":", "indirect"));
    if (!leaks->may_have_cycle)
        fuzz_expect_number("direct-leaks", leaks->unreferenced_bytes,
                           sum_of(output, "\"bytes\":", "\"indirect\":false"));
}

static void check_live_blocks(void)
{
    bool listed = cm_malloc_report_live();
    const char *output = process_take_output();
    if (!is_predictable())
        return;
    fuzz_require("live-blocks", listed, "the live blocks are listed");
    fuzz_expect_number("live-blocks", dropin.live_bytes,
                       CM_OPTIONS->format == CM_REPORT_TEXT
                           ? sum_of(output, "coalmine: live-blocks of ", "byte")
                           : sum_of(output, "\"bytes\":", "blocks"));
}

/* Nothing has changed since the first. */
static void check_second_snapshot(void)
{
    cm_malloc_report_live();
    const char *output = process_take_output();
    if (kernel_refusals() == 0 && CM_OPTIONS->format == CM_REPORT_JSON)
        fuzz_expect_number("live-blocks", dropin.live_bytes,
                           sum_of(output, "\"earlier_bytes\":", "allocated"));
    else if (kernel_refusals() == 0)
        fuzz_require("live-blocks", strstr(output, "than last time") == NULL,
                     "a snapshot that is like the last shows no change");
}

static void check_leaks_so_far(const forecast *leaks)
{
    int found = cm_dropin_lsan_do_recoverable_leak_check();
    const char *output = process_take_output();
    /* One that has failed for want of memory must not pass for a clean one. */
    if (!is_predictable() && CM_OPTIONS->leaks && leaks->blocks != 0 && dropin.refusals_seen == 0 &&
        process_forked_in() == 0)
        fuzz_require("leaks", found != 0 || strstr(output, "could not run: it needs") != NULL,
                     "a check that cannot run says so");
    if (!is_predictable())
        return;
    fuzz_expect_truth("leaks", CM_OPTIONS->leaks && leaks->blocks != 0, found != 0);
    if (CM_OPTIONS->leaks)
        expect_leaks(leaks, output);
}

static void check_failing_search(void)
{
    process_set_unstoppable(true);
    errno = EDOM;
    long found = cm_malloc_report_leaks();
    process_set_unstoppable(false);
    fuzz_expect_number("errno", EDOM, (size_t)errno);
    const char *output = process_take_output();
    fuzz_text words = fuzz_say("the leak check could not run: some thread could be stopped neither "
                               "with ptrace nor by a signal (in %s)%s",
                               program_invocation_short_name,
                               CM_OPTIONS->format == CM_REPORT_JSON ? "\"}\n" : "\n");
    if (process_forked_in() != 0 && cm_store_mark() == 0)
        words = fuzz_say("could not run: without stacks, a child");
    if (process_program()->leak_hook != FUZZ_HOOK_TURNS_OFF &&
        (process_forked_in() == 0 || cm_store_mark() == 0))
        fuzz_require("leaks", found == -1 && strstr(output, words.text) != NULL,
                     "a check that cannot run says so");
}

static void check_snapshot_by_signal(const forecast *leaks)
{
    errno = EDOM;
    process_signal_for_snapshot((siginfo_t){0});
    fuzz_expect_number("errno", EDOM, (size_t)errno);
    const char *output = process_take_output();
    /* The default profile keeps no pointer that it is told to ignore, and has stacks for samples.
     */
    if (!is_predictable() || !cm_is_debugging())
        return;
    fuzz_require("live-blocks", strstr(output, "live-blocks") != NULL || dropin.live_bytes == 0,
                 "a snapshot lists the live blocks");
    fuzz_expect_number("notice", leaks->blocks == 0, dropin.notices[DROPIN_NO_LEAKS]);
    expect_leaks(leaks, output);
}

void dropin_exit_process(void)
{
    void *roots[FUZZ_SLOTS];
    for (unsigned slot = 0; slot < FUZZ_SLOTS; slot++) {
        const dropin_block *block = dropin_live_block(slot);
        roots[slot] = block != NULL ? block->bytes + block->size / 2 : NULL;
    }
    process_set_roots(roots);
    process_take_output();
    size_t mapped = kernel_mapped_bytes();
    for (const dropin_block *block = dropin.blocks; block < dropin.blocks + dropin.count; block++) {
        if (block->state == DROPIN_LIVE && block->ignored)
            cm_dropin_lsan_ignore_object(block->bytes);
    }
    if (!CM_OPTIONS->leaks && !cm_is_debugging())
        fuzz_expect_number("leaks", mapped, kernel_mapped_bytes());
    forecast leaks = predict();
    write_links(false);
    if (dropin.step % 2 == 0)
        check_live_blocks();
    else
        check_leaks_so_far(&leaks);
    if (dropin.step % 8 == 3)
        check_failing_search();
    if (dropin.step % 8 == 0)
        check_second_snapshot();
    if (process_program()->takes_snapshot)
        check_snapshot_by_signal(&leaks);
    dropin.kept_by_reports = kernel_mapped_bytes() - mapped;

    /* A report that is put into words, as in step 2 of 4, would take an early check's output. */
    const process_ending endings[] = {PROCESS_EXITS, PROCESS_CHECKS_AND_EXITS,
                                      PROCESS_EXITS_SUPERVISED};
    process_ending ending = endings[dropin.step % 4 % 3];
    int status = process_exit(ending);
    write_links(true);
    dropin_expect_survey(CM_OPTIONS->profile != CM_PROFILE_DEFAULT, NULL);
    const char *output = process_take_output();
    dropin_expect_notices_at_exit(output);
    if (!CM_OPTIONS->leaks || !is_predictable())
        return;
    expect_leaks(&leaks, output);
    /* Under `coalmine run`, the command sets the status. */
    fuzz_expect_number("leaks", leaks.blocks != 0 && ending != PROCESS_EXITS_SUPERVISED ? 23 : 0,
                       (size_t)status);
}
