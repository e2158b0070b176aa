/* How a fault ends: with the program's handler, without a runtime, or excused. */
#include "dropin/operators.h"
#include "dropin/scenarios/scenario.h"
#include "dropin/wrap.h"
#include "malloc/state/dye.h"
#include "os/registers.h"

#include <ucontext.h>

/* The report names the register that leads to a freed block, even by its end. */
static void check_suspects(void)
{
    static const char *const names[] = {CM_REGISTER_NAMES};
    scenario_start("profile=debug:guard_budget=0");
    size_t size = 1 + fuzz_pick(64);
    char *block = scenario_allocate(size);
    scenario_free(block);
    const size_t offsets[] = {0, size, size + 1};
    size_t offset = FUZZ_ONE_OF(offsets);
    size_t number = fuzz_pick(FUZZ_COUNT(names));
    process_crash_on(&(process_crash){(uintptr_t)block + offset, number, .is_bystander = true});
    REQUIRE(dropin_first_report()->block == (offset <= size ? block : NULL));
    scenario_expect_fault(CM_MISUSE_CRASH, NULL,
                          offset <= size ? fuzz_say("The value in %s points", names[number]).text
                                         : "null");
}

/* A dye outlives its block, whose place another may have by now. */
static void check_stale_dye(void)
{
    scenario_start("profile=debug:guard_budget=0");
    char *block = scenario_allocate(64);
    bool is_freed_dye = fuzz_either();
    bool is_live = fuzz_either();
    uintptr_t value = cm_dye_for(is_live ? block : block + 100 * KIB,
                                 is_freed_dye ? CM_DYE_FREED : CM_DYE_UNWRITTEN);
    bool is_argument = fuzz_either();
    if (is_argument)
        cm_dropin_free((void *)value);
    else
        process_crash_on(&(process_crash){.value = value});
    REQUIRE(dropin_first_report()->block == (is_live && !is_freed_dye ? block : NULL));
    cm_misuse kind = is_freed_dye  ? CM_MISUSE_USE_AFTER_FREE
                     : is_argument ? CM_MISUSE_INVALID_FREE
                                   : CM_MISUSE_CRASH;
    scenario_expect_fault(kind, NULL,
                          is_argument ? "The pointer was read" : "The value in rax was read");
}

/* ---- The program's handler ---- */

static bool handler_jumps;
static bool has_handler;
static size_t times_handled;

static void handle(const cm_trap *trap)
{
    times_handled++;
    /* Whichever word is the program counter. */
    if (handler_jumps)
        memset(&((ucontext_t *)trap->context)->uc_mcontext, 1, sizeof(mcontext_t));
}

static void follow_wiped_pointer(void)
{
    siginfo_t info = {.si_code = SEGV_MAPERR};
    info.si_addr = (void *)(uintptr_t)CM_EIGHT_WIPED;
    process_pass_on(info, has_handler);
}

/* If it returns to the instruction, that would fault for ever. */
static void check_handler(void)
{
    scenario_start("profile=debug");
    process_has.returning_handler = handle;
    has_handler = fuzz_either();
    handler_jumps = fuzz_either();
    times_handled = 0;
    REQUIRE(scenario_aborts(follow_wiped_pointer) == !(has_handler && handler_jumps));
    REQUIRE(times_handled == has_handler);
    scenario_expect_fault(CM_MISUSE_CRASH, NULL, "freed or was never written");

    /* A signal that was sent is no crash, nor is the raise that follows a reported one. */
    process_pass_on((siginfo_t){.si_code = fuzz_either() ? SI_USER : SI_TKILL}, false);
}

/* ---- Calls ---- */

static operator_form failing_form;

/* An engine brings a runtime of its own. */
WRAP(BEFORE_SHADOW void *, dlsym, (void *module, const char *name))
{
    return process_has.no_cxx_runtime ? NULL : __real_dlsym(module, name);
}

static void ask_too_much(void)
{
    REQUIRE(operators_new(failing_form, SIZE_MAX / 2) == NULL);
}

static void check_without_runtime(void)
{
    scenario_start("profile=default");
    process_has.no_cxx_runtime = true;
    failing_form = (operator_form){.array = fuzz_either()};
    failing_form.nothrow = fuzz_either();
    failing_form.alignment = fuzz_either() ? 64 : 0;
    scenario_await_notice("no C++ runtime");
    REQUIRE(scenario_aborts(ask_too_much) == !failing_form.nothrow);
    if (!failing_form.nothrow)
        scenario_expect_notice();
}

static void check_odd_alignment(void)
{
    scenario_start("profile=default");
    operator_form form = {.nothrow = fuzz_either(), .alignment = 1};
    REQUIRE(operators_new(form, 1) != NULL && operators_new(form, SIZE_MAX / 2) == NULL);
    form.alignment = 48;
    REQUIRE(operators_new(form, 1) == NULL);
    REQUIRE(cm_dropin_memalign(0, 1) != NULL && cm_dropin_pvalloc(PTRDIFF_MAX) == NULL);
    REQUIRE(cm_dropin_aligned_alloc((size_t)1 << (40 + fuzz_pick(24)), 1) == NULL);
}

/* A program that `only` leaves out goes on, with no report. */
static void check_excused(void)
{
    scenario_start("only=another program");
    char *block = scenario_allocate(1);
    scenario_free(block);
    scenario_free(block);
    cm_report report = {.kind = CM_MISUSE_OVERFLOW};
    REQUIRE(cm_call_fail(&(cm_call){.name = "access"}, &report) && cm_malloc_stats().faults == 2);
}

/* A pointer into free memory is told from one into a block. */
static void check_hints(void)
{
    scenario_start("profile=default");
    char *block = scenario_allocate(2000);
    char *next = scenario_allocate(2000);
    cm_dropin_free(next + 100 * KIB);
    scenario_expect_fault(CM_MISUSE_INVALID_FREE, NULL, "free heap memory");
    cm_dropin_free(next + CM_GRANULE);
    REQUIRE(dropin_first_report()->hint == NULL);
    scenario_expect_fault(CM_MISUSE_INVALID_FREE, NULL, NULL);

    /* The block below takes the blame for a header only if it is there, and damaged. */
    char *tiny = scenario_resize(block, 1);
    scenario_allocate(2000 - CM_GRANULE);
    tiny[1] ^= 1;
    tiny[CM_GRANULE - 1] ^= 1;
    cm_dropin_free(tiny + CM_GRANULE);
    scenario_expect_fault(CM_MISUSE_OVERFLOW, tiny + 1, "ran on");
}

void fuzz_check_crashes(void)
{
    static void (*const cases[])(void) = {
        check_suspects,      check_stale_dye, check_handler, check_without_runtime,
        check_odd_alignment, check_excused,   check_hints};
    FUZZ_ONE_OF(cases)();
}
