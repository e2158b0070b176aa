/* What comes of a search for leaks, or of a snapshot: for the user, and for `coalmine run`. */
#include "dropin/scenarios/scenario.h"
#include "dropin/wrap.h"
#include "malloc/leaks/lsan.h"

#include <errno.h>
#include <stdlib.h>

enum { SUPPRESSED_STEP = 2 /* Its line ends in 7, which the simulated rules excuse. */ };

static void start(const char *options)
{
    scenario_start("leaks=1:guard_budget=0:%s", options);
    static void *roots[FUZZ_SLOTS];
    process_set_roots(roots);
}

static char *allocate_at(size_t step, size_t size)
{
    process_set_step(step);
    return memset(scenario_allocate(size), 0, size);
}

static bool has_said(const char *words)
{
    return strstr(process_take_output(), words) != NULL;
}

/* ---- The supervisor ---- */

static struct {
    char headlines[256];
    bool has_seen_direct;
    cm_run_event event;
    bool was_flushed;
} heard;

static void note_event(cm_run_event event)
{
    heard.event = event;
}

static bool is_new(const cm_run_finding *finding)
{
    size_t length = strlen(heard.headlines);
    snprintf(heard.headlines + length, sizeof heard.headlines - length, "%.80s%s;",
             finding->headline, finding->suppressed ? " (suppressed)" : "");
    REQUIRE(finding->kind == CM_MISUSE_LEAK && (finding->frame_count != 0) == !finding->suppressed);
    return !(heard.has_seen_direct && strstr(finding->headline, "held only") == NULL);
}

WRAP(int, fflush, (FILE * stream))
{
    heard.was_flushed |= stream == NULL;
    return __real_fflush(stream);
}

static void check_findings(void)
{
    scenario_system.suppresses_leaks = true;
    start("");
    memset(&heard, 0, sizeof heard);
    heard.has_seen_direct = fuzz_either();
    process_has.supervisor_finds_new = is_new;
    char *held = allocate_at(1, 1);
    bool has_indirect = fuzz_either();
    memcpy(allocate_at(1, 40), &held, has_indirect ? sizeof held : 0);
    allocate_at(SUPPRESSED_STEP, 7);

    /* A check on request is no finding. */
    REQUIRE(cm_malloc_report_leaks() == 2 && heard.headlines[0] == '\0' &&
            has_said("41 bytes in 2"));
    process_ending ending = (process_ending)fuzz_pick(3);
    REQUIRE(process_exit(ending) == (ending == PROCESS_EXITS_SUPERVISED ? 0 : 23));
    REQUIRE(heard.was_flushed == (ending != PROCESS_EXITS_SUPERVISED));
    if (ending == PROCESS_EXITS) {
        REQUIRE(has_said("41 bytes in 2"));
        return;
    }
    REQUIRE(strcmp(heard.headlines,
                   has_indirect ? "memory-leak of 40 bytes in 1 block;"
                                  "memory-leak of 1 byte in 1 block, held only by other leaks;"
                                  "memory-leak of 7 bytes in 1 block (suppressed);"
                                : "memory-leak of 41 bytes in 2 blocks;memory-leak of 7 bytes in 1 "
                                  "block (suppressed);") == 0);
    const char *output = process_take_output();
    if (heard.has_seen_direct && !has_indirect)
        REQUIRE(*output == '\0');
    else
        REQUIRE(strstr(output,
                       heard.has_seen_direct ? "leak of 1 byte in 1" : "leak of 41 bytes") != NULL);
}

/* ---- Checks that cannot run, or only in part ---- */

/* The child of a process with threads answers only for its own blocks. */
static void check_forks(void)
{
    start("");
    process_has.supervisor_greeted = note_event;
    process_is_single_threaded = (char)fuzz_either();
    allocate_at(1, 10);
    bool had_threads = !CM_SINGLE_THREADED; /* Some C libraries never say otherwise. */
    bool runs_handlers = fuzz_either();
    process_has.forked_without_handlers = !runs_handlers;
    if (runs_handlers)
        process_fork(true, NULL);
    allocate_at(3, 10);
    bool fails = had_threads && !runs_handlers;
    REQUIRE(cm_malloc_report_leaks() == (fails ? -1 : had_threads ? 1 : 2));
    REQUIRE(heard.event == (fails ? CM_EVENT_OF_FAILED_SEARCH : CM_EVENT_OF_LEAK_SEARCH));
    REQUIRE(has_said("not by fork") == fails);
}

static const char *sandbox_notice;

WRAP(void, cm_report_from_sandbox, (const char *notice))
{
    sandbox_notice = notice;
}

static void check_hindrances(void)
{
    start("");
    allocate_at(1, 10);
    sandbox_notice = NULL;
    process_has.no_right_to_proc = true;
    REQUIRE(cm_malloc_report_leaks() == -1 && sandbox_notice != NULL);
    process_has.no_right_to_proc = false;

    /* The notice of the one must not spoil that of the other. */
    process_has.own_rules = "a line that is no rule";
    process_set_unstoppable(true);
    scenario_await_notice("__lsan_default_suppressions:1: bad suppression");
    REQUIRE(cm_malloc_report_leaks() == -1);
    scenario_expect_notice();
    REQUIRE(has_said(
        fuzz_say("\ncoalmine: notice: the leak check could not run: some thread could be stopped "
                 "neither with ptrace nor by a signal (in %s)\n",
                 program_invocation_short_name)
            .text));
}

/* Whichever mapping is refused, the answer is right or there is none. */
static void check_without_memory(void)
{
    start("");
    for (size_t step = 1; step <= 3; step++)
        allocate_at(4 - step, 100 * step);
    size_t mapped = kernel_mapped_bytes();
    kernel_fail_after(fuzz_pick(24), 1);
    errno = EDOM;
    if (fuzz_either()) {
        long found = cm_malloc_report_leaks();
        REQUIRE(errno == EDOM && (found == -1 ? has_said("could not run") : found == 3));
        REQUIRE(kernel_mapped_bytes() == mapped || kernel_has_refused_to_unmap());
    } else {
        bool listed = cm_malloc_report_live();
        REQUIRE(has_said(listed ? "600 bytes in 3 blocks" : "could not be listed"));
    }
}

/* ---- Snapshots ---- */

static void check_snapshots(void)
{
    enum { SITES = 4 };
    size_t bytes[SITES] = {0};
    start("format=json");
    for (unsigned snapshot = 0; snapshot < 3; snapshot++) {
        size_t earlier[SITES];
        memcpy(earlier, bytes, sizeof bytes);
        for (size_t site = 0; site < SITES; site++) {
            size_t size = (size_t)SITES * (1 + fuzz_pick(50)) + (snapshot == 0 ? site : 0);
            allocate_at(1 + site, size);
            bytes[site] += size;
        }
        size_t mapped = kernel_mapped_bytes();
        REQUIRE(cm_malloc_report_live() && (snapshot == 0 || kernel_mapped_bytes() == mapped));
        const char *output = process_take_output();
        for (size_t site = 0; site < SITES && snapshot != 0; site++)
            REQUIRE(strstr(output,
                           fuzz_say(
                               "\"bytes\":%zu,\"blocks\":%u,\"snapshot\":%u,\"earlier_bytes\":%zu,",
                               bytes[site], snapshot + 1, snapshot + 1, earlier[site])
                               .text) != NULL);
    }
}

static void check_uncaught_signal(void)
{
    scenario_create(&(fuzz_traits){0});
    process_has.no_signal_to_spare = true;
    scenario_await_notice("cannot be caught");
    scenario_begin("snapshot_signal=URG");
    scenario_expect_notice();
}

void fuzz_check_leak_reports(void)
{
    static void (*const cases[])(void) = {check_findings,   check_forks,
                                          check_hindrances, check_without_memory,
                                          check_snapshots,  check_uncaught_signal};
    FUZZ_ONE_OF(cases)();
}
