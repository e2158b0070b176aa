/* Which blocks must lie against a guard page, and which may, as docs/running.md has it. Every step
 * is a site of its own. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"

enum { FIRST_BLOCKS = 16, UNCROWDED_WHEN_SAMPLING = 256, FEW_BLOCKS = 8 };

static bool takes_budget(const dropin_block *block)
{
    return block->state == DROPIN_LIVE && block->guarded && block->size < DROPIN_LARGE_BLOCK;
}

/* Of the blocks from `site`, or with 0 from any. */
static size_t guarded_before(const dropin_block *end, size_t site)
{
    size_t count = 0;
    for (const dropin_block *block = dropin.blocks; block < end; block++)
        count += takes_budget(block) && (site == 0 || block->allocated_in == site);
    return count;
}

bool dropin_is_in_focus(void)
{
    return CM_OPTIONS->focus != 0 && dropin.step == process_program()->focus_step;
}

void dropin_expect_budget_kept(const dropin_block *newest)
{
    dropin.focus_was_met |= dropin_is_in_focus();
    if (!takes_budget(newest))
        return;
    fuzz_require("guard", cm_is_debugging() || CM_OPTIONS->sample_rate != 0,
                 "the default profile guards only samples");
    /* Out of memory, a large guarded block shrinks where it is. */
    if (kernel_refusals() == 0)
        fuzz_require("guard-budget",
                     guarded_before(newest, dropin_is_in_focus() ? dropin.step : 0) <
                         CM_OPTIONS->guard_budget,
                     "no more blocks are guarded than the budget allows");
}

static bool is_wanted(void)
{
    if (CM_OPTIONS->profile == CM_PROFILE_GUARD || CM_OPTIONS->sample_rate == 1)
        return true;
    /* A request that fails is one of its site's too, and an operator may make it again. */
    if (CM_OPTIONS->fail_rate != 0)
        return false;
    return cm_is_debugging() && CM_OPTIONS->sample_rate == 0 && CM_OPTIONS->stack_depth != 0 &&
           dropin.made - dropin.made_before_step <= FIRST_BLOCKS;
}

static bool is_affordable(const dropin_block *block)
{
    size_t budget = CM_OPTIONS->guard_budget;
    size_t used = guarded_before(block, 0);
    if (process_system()->few_mappings && dropin.count > FEW_BLOCKS)
        return false;
    if (used < budget / 2 && (cm_is_debugging() || used < UNCROWDED_WHEN_SAMPLING))
        return true;
    return used < budget && CM_OPTIONS->stack_depth != 0 && guarded_before(block, dropin.step) == 0;
}

void dropin_expect_guards(const dropin_block *block, size_t alignment)
{
    if (kernel_refusals() != 0 || dropin.calls_overlap)
        return;
    bool has_room = !process_system()->few_mappings || dropin.count <= FEW_BLOCKS;
    bool promised = CM_OPTIONS->guard_budget != 0 && CM_OPTIONS->profile == CM_PROFILE_GUARD;
    if ((promised || dropin_is_in_focus()) && !block->mapped)
        fuzz_expect_number("notice", 1, dropin.notices[DROPIN_THINNED_OUT]);
    if (dropin_is_in_focus())
        fuzz_require("guard",
                     block->guarded || !has_room ||
                         guarded_before(block, dropin.step) >= CM_OPTIONS->guard_budget,
                     "every block of the site in focus is guarded, within budget");
    else if (block->size >= DROPIN_LARGE_BLOCK)
        fuzz_require("guard", block->mapped, "a large block has pages of its own");
    else if (is_wanted() && is_affordable(block))
        fuzz_require("guard", block->guarded, "a site's first blocks are guarded, within budget");
    if (!block->guarded || !has_room)
        return;
    size_t budget = CM_OPTIONS->guard_budget;
    if (takes_budget(block) && !dropin_is_in_focus() &&
        guarded_before(block, 0) >= budget - budget / 8)
        fuzz_require("guard-budget", guarded_before(block, dropin.step) == 0,
                     "the last eighth of the budget is for sites that hold none");
    size_t step = cm_at_most(alignment, CM_SETTINGS->page_size);
    const char *guard = CM_OPTIONS->guard_side == CM_GUARD_BEFORE
                            ? block->bytes - 1
                            : block->bytes + cm_align_up(block->size, step);
    fuzz_require("guard", kernel_is_mapped(guard) && !kernel_is_open(guard),
                 "a guarded block lies against a closed page");
}

/* A stale pointer shows only if the block has moved. One that creeps may stay, to keep that linear.
 */
void dropin_expect_moved(const dropin_block *old, const dropin_block *resized)
{
    bool shrinks_far = resized->size < old->size - old->size / 8;
    if (kernel_refusals() == 0 && old->size < DROPIN_LARGE_BLOCK / 2 &&
        (old->guarded || (cm_is_debugging() && shrinks_far && !old->mapped)))
        fuzz_require("realloc", resized->bytes != old->bytes,
                     "a guarded or shrunk debug block moves");
}
