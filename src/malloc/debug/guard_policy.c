#include "malloc/debug/guard_policy.h"

#include "malloc/cache/thread.h"
#include "malloc/mapped/mapped.h"
#include "malloc/mapped/pool.h"
#include "malloc/state/random.h"

enum {
    FIRST_BLOCKS = 16,
    /* A site that has been busy for hours still has one block in this many guarded. */
    THINNEST = 4096,
    /* In production, sites are held to their shares from this many blocks on. */
    UNCROWDED_WHEN_SAMPLING = 256,
    SHARE_OF_WHAT_IS_LEFT = 32,
};

static CM_GLOBAL bool user_was_told;
static CM_GLOBAL bool focus_was_met;

/* The fast path counts down too, and comes here when the count has run out. */
static bool is_sampled(void)
{
    cm_thread *thread = &cm_this_thread;
    size_t rate = cm_at_most(CM_OPTIONS->sample_rate, INT32_MAX);
    if (rate == 0) {
        thread->requests_until_sample = PTRDIFF_MAX;
        return false;
    }
    if (thread->requests_until_sample == 0) /* It is a thread's first, or follows a sample. */
        thread->requests_until_sample =
            1 + (ptrdiff_t)(cm_random(&thread->random_counter) % (2 * rate - 1));
    return --thread->requests_until_sample == 0;
}

static bool is_sites_turn(uint64_t requests)
{
    if (requests <= FIRST_BLOCKS)
        return true;
    uint64_t odds = cm_at_most(requests, (size_t)FIRST_BLOCKS * THINNEST);
    return (uint32_t)cm_random(&cm_this_thread.random_counter) * odds >> 32 < FIRST_BLOCKS;
}

static bool is_within_share(const cm_site_tally *site, uint64_t requests)
{
    size_t budget = cm_at_most(CM_OPTIONS->guard_budget, cm_guard_capacity());
    size_t used = cm_mapped_guarded_count();
    size_t held = __atomic_load_n(&site->guarded, __ATOMIC_RELAXED);
    if (used >= budget - budget / 8)
        return used < budget && held == 0;
    if (used < (cm_is_debugging() ? budget / 2 : cm_at_most(budget / 2, UNCROWDED_WHEN_SAMPLING)))
        return true;
    /* Blocks that live for ever fill any fixed share. One that grows with the logarithm of the
     * requests always has a place again for the site's other blocks. */
    return held < (size_t)(64 - __builtin_clzll(requests)) ||
           (cm_is_debugging() && held < (budget - used) / SHARE_OF_WHAT_IS_LEFT);
}

void cm_note_unguarded_block(void)
{
    if ((CM_OPTIONS->profile != CM_PROFILE_GUARD && CM_OPTIONS->focus == 0) ||
        __atomic_load_n(&user_was_told, __ATOMIC_RELAXED) ||
        __atomic_exchange_n(&user_was_told, true, __ATOMIC_RELAXED))
        return;
    cm_report_notice(CM_OPTIONS,
                     cm_guard_capacity() < CM_OPTIONS->guard_budget
                         ? "too many blocks to guard them all (see vm.max_map_count and ulimit "
                           "-v); from here on, the sites with most blocks are sampled"
                         : "too many blocks to guard them all (see guard_budget); from here on, "
                           "the sites with most blocks are sampled");
}

static cm_placement place_in_focus(const cm_site_tally *site)
{
    __atomic_store_n(&focus_was_met, true, __ATOMIC_RELAXED);
    bool guarded = __atomic_load_n(&site->guarded, __ATOMIC_RELAXED) < CM_OPTIONS->guard_budget;
    if (!guarded)
        cm_note_unguarded_block();
    return (cm_placement){.guarded = guarded, .exact = guarded};
}

void cm_guarding_ends(void)
{
    if (cm_is_debugging() && CM_OPTIONS->focus != 0 &&
        !__atomic_load_n(&focus_was_met, __ATOMIC_RELAXED))
        cm_report_notice(CM_OPTIONS,
                         "a process allocated no block at the site of the focus; the site needs "
                         "the same files and stack_depth as the report that named it");
    if (cm_pools_yield_to_locks())
        cm_report_notice(CM_OPTIONS,
                         "later blocks were not guarded, since the program locked its memory or "
                         "refused madvise; profile=guard guards them even so");
}

cm_placement cm_choose_placement(cm_call *call, size_t size)
{
    const cm_options *options = CM_OPTIONS;
    bool wanted = is_sampled() || options->profile == CM_PROFILE_GUARD;
    if (CM_LIKELY(!wanted && !cm_is_debugging()))
        return (cm_placement){0};
    cm_call_capture_stack(call);
    cm_site_tally *site = cm_tally_of(call->stack);
    if (options->focus != 0 && site->name == options->focus)
        return place_in_focus(site);
    if (options->guard_budget == 0 || cm_pools_yield_to_locks())
        return (cm_placement){0};
    /* A large block has its closed pages anyway, and takes none of the budget. */
    if (size >= CM_LARGE_SIZE)
        return (cm_placement){.guarded = wanted};

    uint64_t requests = __atomic_load_n(&site->requests, __ATOMIC_RELAXED) + 1;
    __atomic_store_n(&site->requests, requests, __ATOMIC_RELAXED);
    wanted = wanted || (options->sample_rate == 0 && is_sites_turn(requests));
    bool guarded = wanted && is_within_share(site, requests);
    if (wanted && !guarded && options->profile == CM_PROFILE_GUARD)
        cm_note_unguarded_block();
    return (cm_placement){.guarded = guarded};
}
