/* Blocks that share the kernel's mappings, as docs/sandboxes.md has it. */
#include "dropin/scenarios/scenario.h"
#include "malloc/mapped/reservation.h"
#include "os/pages.h"

enum { MAPPING_LIMIT = 120, TABLES = 24 /* The most mappings that are no block's. */ };

static void expect_guarded(const char *block, size_t size)
{
    const char *guard = CM_OPTIONS->guard_side == CM_GUARD_BEFORE ? block - 1 : block + size;
    REQUIRE(kernel_is_mapped(guard) && !kernel_is_open(guard));
    REQUIRE(cm_mapping_around(guard) == cm_mapping_around(block));
}

/* Beyond half of the limit, large blocks come from a pool. They are fenced if markers can do it. */
static void check_many_large_blocks(void)
{
    enum { BLOCKS = 40, WITH_OWN_MAPPING = (MAPPING_LIMIT / 2 - MAPPING_LIMIT / 16) / 3 };
    char *blocks[BLOCKS];
    scenario_system.few_mappings = true;
    scenario_start("profile=default");
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i] = scenario_allocate(MIB);
        const cm_mapping *mapping = cm_mapping_around(blocks[i]);
        REQUIRE((mapping->pool == NULL) == (i < WITH_OWN_MAPPING));
        REQUIRE(i <= WITH_OWN_MAPPING || mapping->pool == cm_mapping_around(blocks[i - 1])->pool);
        REQUIRE(kernel_is_open(mapping->pages - 1) ==
                (mapping->pool != NULL && scenario_system.old_kernel));
        REQUIRE(mapping->pool == NULL || kernel_has_advice_at(blocks[i], false));
    }
    /* A piece cannot move its pages, so one that creeps gets room. */
    char *crept = scenario_resize(blocks[BLOCKS - 1], MIB + MIB / 8 - 1);
    REQUIRE(scenario_resize(crept, 3 * MIB / 2) == crept);
    char *end = crept + 5 * MIB / 4;
    *end = 1;
    REQUIRE(scenario_resize(crept, MIB) == crept && kernel_resident_bytes(end, 1) == 0);
    REQUIRE(kernel_is_open(end) == scenario_system.old_kernel);
    blocks[BLOCKS - 1] = crept;
    for (size_t i = BLOCKS; i-- > 0;) {
        scenario_free(blocks[i]);
        REQUIRE(i < WITH_OWN_MAPPING || kernel_mapping_count() <= MAPPING_LIMIT / 2 + TABLES);
    }
    scenario_expect_nothing_lost();
}

/* Pools are filled first fit, oldest first, and a page that was let through is closed again. */
static void check_guarded_blocks(void)
{
    enum { BLOCKS = 100 };
    char *blocks[BLOCKS];
    scenario_create(&(fuzz_traits){0});
    kernel_set_quirk(fuzz_rarely() ? KERNEL_IGNORES_MARKERS : KERNEL_IS_ORDINARY);
    scenario_begin(fuzz_either() ? "profile=guard:guard_side=before" : "profile=guard");
    size_t size = fuzz_either() ? CM_GRANULE : CM_SETTINGS->page_size;
    size_t pools = 0;
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i] = scenario_allocate(size);
        expect_guarded(blocks[i], size);
        REQUIRE(kernel_is_open(blocks[i] + size) == (CM_OPTIONS->guard_side == CM_GUARD_BEFORE));
        pools +=
            i == 0 || cm_mapping_around(blocks[i])->pool != cm_mapping_around(blocks[i - 1])->pool;
    }
    REQUIRE(pools <= 8);

    char *early = blocks[fuzz_pick(2)];
    char *guard = CM_OPTIONS->guard_side == CM_GUARD_BEFORE ? early - 1 : early + size;
    REQUIRE(process_trap(guard) == PROCESS_TRAP_RETURNED);
    scenario_expect_fault(guard < early ? CM_MISUSE_UNDERFLOW : CM_MISUSE_OVERFLOW, guard, NULL);
    scenario_free(blocks[BLOCKS - 2]);
    scenario_free(early);
    scenario_empty_quarantines();
    REQUIRE(cm_mapping_around(early) == NULL && scenario_allocate(size) == early);
    expect_guarded(early, size);
}

/* Guards are thinned out before they would take too much of a limit, and the user is told which. */
static void check_capacity(void)
{
    bool has_few_mappings = fuzz_either();
    scenario_system.few_mappings = scenario_system.old_kernel = has_few_mappings;
    scenario_create(&(fuzz_traits){0});
    size_t page = cm_os_page_size();
    process_has.address_limit = has_few_mappings ? 0 : 5000 * page;
    scenario_begin("profile=guard");
    size_t capacity = has_few_mappings ? MAPPING_LIMIT * 3 / 8 / 2 : 5000 / 32 / 4;
    for (size_t site = 1; site <= capacity + 2; site++) {
        process_set_step(site);
        REQUIRE((cm_mapping_around(scenario_allocate(1)) != NULL) == (site <= capacity));
        REQUIRE(dropin.notices[DROPIN_THINNED_OUT] == (site > capacity));
    }
    REQUIRE(strstr(process_take_output(), "vm.max_map_count") != NULL);
    REQUIRE(cm_kernel_mappings() == (has_few_mappings ? 2 * capacity : 0));
}

/* Under mlockall, `debug` leaves the limit to the program, unless it was told what to guard. */
static void check_locked_memory(void)
{
    enum { SITE = 3 };
    unsigned which = fuzz_pick(3);
    scenario_create(&(fuzz_traits){.focus_step = which == 2 ? SITE : 0});
    scenario_begin(which == 1 ? "profile=guard" : "profile=debug");
    bool is_locked = !fuzz_rarely();
    if (is_locked)
        kernel_lock_all();
    else
        kernel_fail_after(fuzz_pick(12), 1);
    process_set_step(SITE);
    bool yields = is_locked && which == 0;
    scenario_allocate(1);
    REQUIRE(!is_locked || (cm_mapping_around(scenario_allocate(1)) == NULL) == yields);
    process_exit(PROCESS_EXITS);
    REQUIRE(dropin.notices[DROPIN_YIELDED_TO_LOCKS] == yields);
}

void fuzz_check_pools(void)
{
    static void (*const cases[])(void) = {check_many_large_blocks, check_guarded_blocks,
                                          check_capacity, check_locked_memory};
    FUZZ_ONE_OF(cases)();
}
