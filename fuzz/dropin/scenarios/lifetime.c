/* A process from before the layer's constructor to its exit. */
#include "dropin/scenarios/scenario.h"
#include "dropin/wrap.h"
#include "known/descriptors.h"
#include "malloc/api/info.h"
#include "malloc/inspect/totals.h"
#include "malloc/leaks/lsan.h"
#include "os/pages.h"

#include <errno.h>
#include <limits.h>
#include <unistd.h>

extern const void *volatile cm_malloc_first_copy;
int cm_dropin_mallopt(int parameter, int value);
void cm_dropin_malloc_stats(void);

/* ---- The start ---- */

static void make_early_call(void)
{
    static char foreign[2 * CM_GRANULE];
    size_t page = cm_os_page_size();
    switch (fuzz_pick(11)) {
    case 0:
        scenario_allocate(1);
        break;
    case 1:
        REQUIRE((uintptr_t)cm_dropin_valloc(1) % page == 0 && cm_malloc_stats().blocks_placed != 0);
        break;
    case 2:
        REQUIRE(cm_dropin_malloc_usable_size(cm_dropin_pvalloc(1)) == page);
        break;
    case 3:
        cm_dropin_malloc_trim(0);
        REQUIRE(!process_thread_has_cache());
        break;
    case 4:
        REQUIRE(cm_dropin_malloc_usable_size(foreign) == 0 && !process_thread_has_cache());
        scenario_expect_fault(CM_MISUSE_INVALID_POINTER, foreign, NULL);
        break;
    case 5:
        REQUIRE(cm_malloc_check());
        break;
    case 6:
        REQUIRE(cm_malloc_report_live());
        break;
    case 7:
        REQUIRE(cm_malloc_report_leaks() == 0);
        break;
    case 8:
        REQUIRE(cm_dropin_lsan_do_recoverable_leak_check() == 0);
        break;
    case 9:
        cm_dropin_lsan_do_leak_check();
        break;
    default:
        cm_dropin_lsan_ignore_object(foreign);
    }
}

/* Another library's constructor may come first. */
static void check_early_call(void)
{
    static void *roots[FUZZ_SLOTS];
    scenario_create(&(fuzz_traits){0});
    process_set_roots(roots);
    REQUIRE(cm_malloc_stats().arenas == 1);
    char **real = environ;
    environ = (char *[]){"COALMINE_OPTIONS=continue=1:seed=1:limit=1M", NULL};
    make_early_call();
    environ = real;
    REQUIRE(kernel_has_sealed_settings());
    process_begin("limit=2M");
    REQUIRE(CM_OPTIONS->limit == MIB);
}

/* Without a seed, keys and choices are new in every run. */
static void check_secrets(void)
{
    cm_settings runs[2];
    bool has_seed = fuzz_either();
    for (unsigned run = 0; run < 2; run++) {
        scenario_create(&(fuzz_traits){0});
        process_begin(has_seed ? fuzz_say("seed=%u", scenario_seed + run).text : "");
        runs[run] = *CM_SETTINGS;
    }
    REQUIRE(runs[0].key.address_mask != runs[1].key.address_mask &&
            runs[0].random_seed != runs[1].random_seed);
#ifdef __x86_64__
    bool is_wide = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                   __builtin_cpu_supports("bmi2");
    REQUIRE((cm_os_vectors() == CM_WIDE_VECTORS) == is_wide);
#endif
}

static void check_odd_start(void)
{
    scenario_create(&(fuzz_traits){0});
    const void *first = cm_malloc_first_copy;
    cm_malloc_first_copy = &first;
    scenario_begin("");
    cm_malloc_first_copy = first;
    REQUIRE(!CM_SETTINGS->started);

    kernel_fail_after(0, 1);
    scenario_await_notice("stay writable");
    scenario_begin("");
    scenario_expect_notice();
}

static size_t stacks_lent;

WRAP(void, cm_os_lend_signal_stack, (void))
{
    stacks_lent++;
}

/* Without the library's own sigaction, a program's handler could end up on a stack that is lent. */
static void check_no_stack_is_lent(void)
{
    stacks_lent = 0;
    scenario_start("profile=%s", fuzz_either() ? "debug" : "default");
    REQUIRE(stacks_lent == 0);
}

/* ---- glibc's other calls ---- */

/* More than the simulated kernel has room for. */
static size_t pretended_bytes;

WRAP(cm_totals, cm_count_totals, (void))
{
    cm_totals totals = __real_cm_count_totals();
    totals.program_bytes += pretended_bytes;
    return totals;
}

static void check_old_statistics(size_t used)
{
    static const size_t totals[] = {INT_MAX - 1, INT_MAX, INT_MAX + 1UL, UINT_MAX + 2UL};
    size_t total = FUZZ_ONE_OF(totals);
    pretended_bytes = total - used;
    cm_mallinfo info = cm_dropin_mallinfo();
    pretended_bytes = 0;
    REQUIRE((size_t)info.uordblks == cm_at_most(total, INT_MAX) && info.fordblks == 0);
}

static void check_statistics(void)
{
    scenario_start("stats=1");
    scenario_allocate(scenario_size(1, 2 * MIB));
    REQUIRE(cm_dropin_mallopt(1, 1) == 1);
    cm_mallinfo2 info = cm_dropin_mallinfo2();
    check_old_statistics(info.uordblks);

    int file = fuzz_file_with("", 0);
    int real = dup(STDERR_FILENO);
    dup2(file, STDERR_FILENO);
    cm_dropin_malloc_stats();
    dup2(real, STDERR_FILENO);
    close(real);
    REQUIRE(strstr(fuzz_take_contents(file),
                   fuzz_say("= %10zu\nin use bytes     = %10zu\n", info.arena + info.hblkhd,
                            info.uordblks + info.hblkhd)
                       .text) != NULL);
    FILE *unwritable = fdopen(file, "r");
    REQUIRE(unwritable != NULL && cm_dropin_malloc_info(0, unwritable) == -1);
    fclose(unwritable);

    process_exit(PROCESS_EXITS);
    REQUIRE(strstr(process_take_output(), fuzz_say("mapped_bytes: %zu\n", info.hblkhd).text) !=
            NULL);
}

/* ---- The exit ---- */

/* The default profile checks the first 8,192 blocks, unless another thread may be at work. */
static void check_exit(void)
{
    enum { CHECKED = 8192, SIZE = 1 };
    bool debugs = fuzz_rarely();
    scenario_start("profile=%s:guard_budget=0", debugs ? "debug" : "default");
    size_t before = !debugs && fuzz_pick(4) == 0 ? CHECKED - fuzz_pick(2) : 0;
    cm_arena *arena = scenario_enter_thread(0);
    for (size_t i = 0; i < before; i++) {
        char *filler = NULL;
        REQUIRE(cm_arena_take_batch(arena, 1, CM_GRANULE, &filler, 1) == 1);
        cm_write_header(CM_KEY, filler, cm_facts_for(SIZE, CM_STATE_RETIRED));
    }
    char *block = scenario_allocate(SIZE);
    block[SIZE] ^= 1;
    bool has_others = fuzz_either();
    if (has_others)
        scenario_enter_thread(1);
    if (has_others && fuzz_either())
        process_switch_thread(2);
    if (!has_others && fuzz_either())
        process_exit_thread();
    process_exit(PROCESS_EXITS);
    if (debugs || (!has_others && before < CHECKED))
        scenario_expect_fault(CM_MISUSE_OVERFLOW, block + SIZE, NULL);
}

/* A handler has interrupted a call. What it is refused is not charged to the limit. */
static void check_exit_in_handler(void)
{
    bool wants_leaks = fuzz_either();
    scenario_start("profile=default:limit=%s:leaks=%d", fuzz_either() ? "1M" : "0", wants_leaks);
    char *block = scenario_allocate(2000);
    cm_call call = {.name = "the harness"};
    cm_thread_enter(&call);
    kernel_fail_after(0, 100);
    REQUIRE(cm_dropin_malloc(600 * KIB) == NULL && cm_dropin_realloc(block, 4000) == NULL);
    kernel_fail_after(0, 0);
    size_t locks = scenario_locks(CM_MAPPED_LOCK);
    REQUIRE(
        cm_region_for(scenario_allocate(CM_OPTIONS->limit != 0 ? 600 * KIB : 32 * MIB))->arena ==
        CM_RESERVE_ARENA);
    REQUIRE(cm_dropin_malloc(32 * MIB + 1) == NULL && scenario_locks(CM_MAPPED_LOCK) == locks);
    REQUIRE(cm_dropin_mallinfo2().arena == 0 && cm_malloc_stats().arenas == 0);
    process_exit(PROCESS_EXITS);
    REQUIRE(dropin.notices[DROPIN_IN_HANDLER] == wants_leaks);
    cm_thread_leave(&call);

    /* While a handler makes a block, a check passes over the reserve, and nothing else. */
    char *own = cm_region_block_around(CM_RESERVE_ARENA->newest,
                                       CM_RESERVE_ARENA->newest->base + CM_GRANULE);
    cm_reserve_callers = fuzz_pick(2);
    char *damaged = fuzz_either() ? own : block;
    damaged[-1] ^= 1;
    REQUIRE(cm_malloc_check() == (damaged == own && cm_reserve_callers != 0));
    dropin_forget_reports();
}

void fuzz_check_lifetime(void)
{
    static void (*const cases[])(void) = {
        check_early_call,       check_early_call, check_secrets, check_odd_start,
        check_no_stack_is_lent, check_statistics, check_exit,    check_exit_in_handler};
    FUZZ_ONE_OF(cases)();
}
