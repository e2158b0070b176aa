/* How guards are thinned out and shared between sites, as docs/running.md has it. */
#include "dropin/scenarios/scenario.h"
#include "malloc/mapped/mapping.h"

static bool is_guarded(const char *block)
{
    const cm_mapping *mapping = cm_mapping_around(block);
    return mapping != NULL && mapping->guarded;
}

static size_t count_guarded(size_t requests)
{
    size_t count = 0;
    while (requests-- > 0) {
        char *block = scenario_allocate(1);
        count += is_guarded(block);
        scenario_free(block);
    }
    return count;
}

/* The nth has a chance of 16 in n: from 17 to 1,000, that is 66 blocks, give or take 7. */
static void check_thinning(void)
{
    bool samples = fuzz_rarely();
    scenario_start("profile=debug:sample_rate=%d", samples ? 1000000 : 0);
    process_set_step(1);
    REQUIRE(count_guarded(16) == (samples ? 0 : 16));
    size_t later = count_guarded(984);
    REQUIRE(samples ? later <= 1 : later > 35 && later < 100);
    REQUIRE(dropin.notices[DROPIN_THINNED_OUT] == 0);
}

/* Past the first part of the budget, a site gets the bits of its requests' count, or under `debug`
 * a 32nd of what is left. */
static void check_shares(void)
{
    bool debugs = fuzz_either();
    size_t budget = debugs ? 32 + 128 * fuzz_pick(5) : 32 + 600 * fuzz_pick(2);
    scenario_system.page_size = 4 * KIB;
    scenario_start("%s:guard_budget=%zu", debugs ? "profile=guard" : "sample_rate=1", budget);
    size_t uncrowded = debugs ? budget / 2 : cm_at_most(budget / 2, 256);
    size_t used = 0;
    for (size_t site = 1; site < 12; site++) {
        process_set_step(site);
        size_t held = 0;
        size_t requests = site == 1 ? uncrowded + 1 : 1 + fuzz_pick(20);
        for (size_t request = 1; request <= requests; request++) {
            bool has_share = request >> held != 0 || (debugs && held < (budget - used) / 32);
            bool is_due = used < uncrowded ||
                          (used < budget - budget / 8 ? has_share : used < budget && held == 0);
            REQUIRE(is_guarded(scenario_allocate(1)) == is_due);
            used += is_due;
            held += is_due && held < 63;
        }
    }
    /* A large block takes none of the budget. */
    REQUIRE(is_guarded(scenario_allocate(MIB)));
}

/* A sample has its stacks, even under the default profile. */
static void check_sample(void)
{
    enum { MAKING = 1, FREEING, AGAIN };
    bool has_stacks = !fuzz_rarely();
    scenario_start("sample_rate=1:stack_depth=%d", has_stacks);
    process_set_step(MAKING);
    char *block = scenario_allocate(fuzz_either() ? 1 : MIB);
    process_set_step(FREEING);
    scenario_free(block);
    process_set_step(AGAIN);
    cm_dropin_free(block);
    const cm_report *report = dropin_first_report();
    REQUIRE(report != NULL && process_step_of(report->allocated_by) == (has_stacks ? MAKING : 0));
    REQUIRE(process_step_of(report->freed_by) == (has_stacks ? FREEING : 0));
    scenario_expect_fault(CM_MISUSE_DOUBLE_FREE, block, NULL);
}

/* Only a block that `guard` has really failed to guard is worth a notice. */
static void check_notice(void)
{
    scenario_start("profile=guard");
    REQUIRE(is_guarded(scenario_allocate(1)) && cm_dropin_malloc(SIZE_MAX / 2) == NULL);
    REQUIRE(dropin.notices[DROPIN_THINNED_OUT] == 0);
    kernel_fail_after(0, 4);
    bool guarded = is_guarded(scenario_allocate(600 * KIB));
    REQUIRE(dropin.notices[DROPIN_THINNED_OUT] == !guarded);
}

void fuzz_check_guard_policy(void)
{
    static void (*const cases[])(void) = {check_thinning, check_shares, check_sample, check_notice};
    FUZZ_ONE_OF(cases)();
}
