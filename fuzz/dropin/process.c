#include "dropin/process.h"

#include "dropin/kernel.h"
#include "dropin/wrap.h"
#include "known/layer_state.h"
#include "malloc/api/lifetime.h"
#include "malloc/cache/thread.h"
#include "malloc/leaks/lsan.h"
#include "os/operands.h"
#include "os/output.h"
#include "os/proc_maps.h"
#include "os/registers.h"
#include "os/stderr.h"
#include "os/tasks.h"
#include "os/thread_names.h"
#include "os/threads.h"
#include "os/trap.h"
#include "program/finding.h"
#include "report/supervisor.h"
#include "report/suppressions.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <ucontext.h>

enum { FIRST_STEP_ADDRESS = 0x1000, MAIN_ADDRESS = 0x100, OUTPUT_CAPACITY = 1 << 20 };

_Thread_local jmp_buf process_catch;

static char output[OUTPUT_CAPACITY];
static struct {
    bool is_blank; /* Not before the first input: the layer's own constructor has run. */
    size_t step;
    fuzz_system system;
    fuzz_traits program;
    size_t thread;
    size_t stranger; /* Its identity, or 0. */
    cm_thread threads[FUZZ_THREADS];
    bool needs_destructor[FUZZ_THREADS];
    void (*destructor)(void *);
    void (*before_fork)(void);
    void (*after_fork[2])(void);
    void (*at_exit)(void *);
    void (*on_trap)(const cm_trap *trap);
    void (*on_snapshot_signal)(int number, siginfo_t *info, void *context);
    uintptr_t operand;
    void *const *roots;
    bool threads_are_stopped;
    bool is_unstoppable;
    bool is_exiting;
    process_ending ending;
    int status;
    size_t forked_in;
    size_t output_length;
} process;

process_quirks process_has;

char process_is_single_threaded;

static void forget_everything(void)
{
    fuzz_clear_layer_state();
    memset(&cm_sealed_settings.values, 0, sizeof cm_sealed_settings.values);
    memset(&process, 0, sizeof process);
    process_has = (process_quirks){0};
    process_is_single_threaded = false;
    cm_this_thread = (cm_thread){0};
    process.is_blank = true;
}

/* A user would take the site's name from the report of an earlier run. */
static void focus_on(size_t step)
{
    process.step = step;
    cm_sealed_settings.values.options.focus =
        cm_tally_of(cm_stack_capture(CM_OPTIONS->stack_depth))->name;
    process.step = 0;
}

void process_create(const fuzz_system *system, const fuzz_traits *traits)
{
    kernel_start(system);
    if (!process.is_blank) {
        fuzz_require("settings", CM_SETTINGS->started, "the layer starts before main");
        forget_everything();
    }
    process.is_blank = false;
    process.system = *system;
    process.program = *traits;
}

void process_begin(const char *options)
{
    char variable[4 * FUZZ_TEXT_CAPACITY];
    snprintf(variable, sizeof variable, "COALMINE_OPTIONS=continue=1:%s", options);
    cm_process_begin((char *[]){variable, NULL});
    cm_vectors widest =
        process.system.vectors == FUZZ_VECTORS_PLAIN ? CM_BASELINE_VECTORS : CM_WIDE_VECTORS;
    if (CM_SETTINGS->vectors > widest)
        cm_sealed_settings.values.vectors = widest;
    /* Both go by stacks, which the default profile has only for its samples. */
    if (!cm_is_debugging())
        process.program.exempt_step = 0;
    else if (process.program.focus_step != 0)
        focus_on(process.program.focus_step);
}

void process_start(const fuzz_program *program)
{
    char options[FUZZ_TEXT_CAPACITY];
    char all_options[3 * FUZZ_TEXT_CAPACITY + 32];
    fuzz_decode_options(program, options);
    fuzz_system system = fuzz_decode_system(program);
    fuzz_traits traits = fuzz_decode_traits(program);
    if (!system.guards_by_site && strstr(options, "=debug") != NULL &&
        strstr(options, "sample_rate") == NULL)
        system.guard_budget = 0;
    snprintf(all_options, sizeof all_options, "%s:%s%s%s", options,
             traits.wipe_limit != SIZE_MAX && strstr(options, "=default") != NULL
                 ? fuzz_say("wipe_limit=%zu:", traits.wipe_limit).text
                 : "",
             traits.takes_snapshot ? "snapshot_signal=URG:" : "",
             system.guard_budget != SIZE_MAX
                 ? fuzz_say("guard_budget=%zu", system.guard_budget).text
                 : "");
    process_create(&system, &traits);
    process_begin(all_options);
}

const fuzz_traits *process_program(void)
{
    return &process.program;
}

const fuzz_system *process_system(void)
{
    return &process.system;
}

void process_stop(void)
{
    process_set_step(0);
    forget_everything();
    kernel_stop();
}

/* ---- Threads, forks and the exit ---- */

void process_switch_thread(size_t thread)
{
    process.threads[process.thread] = cm_this_thread.ended ? (cm_thread){0} : cm_this_thread;
    process.thread = thread;
    cm_this_thread = process.threads[thread];
}

void process_become_thread(size_t thread, bool is_new)
{
    process.thread = thread;
    if (is_new) {
        cm_this_thread = (cm_thread){0};
        process.needs_destructor[thread] = false;
    }
}

void process_become_stranger(size_t number, cm_thread state)
{
    process.stranger = FUZZ_THREADS + 1 + number;
    cm_this_thread = state;
}

void process_stop_being_stranger(cm_thread own)
{
    process.stranger = 0;
    cm_this_thread = own;
}

size_t process_thread(void)
{
    return process.thread;
}

bool process_thread_has_cache(void)
{
    return cm_this_thread.cache != NULL;
}

void process_exit_thread(void)
{
    if (process.needs_destructor[process.thread])
        process.destructor(NULL);
    process.needs_destructor[process.thread] = false;
}

void process_fork(bool as_child, void (*in_handler)(void))
{
    process.before_fork();
    if (in_handler != NULL)
        in_handler();
    process.forked_in = as_child ? process.step : process.forked_in;
    process.after_fork[as_child]();
}

void process_fork_in_handler(bool as_child)
{
    process.before_fork();
    process.after_fork[as_child]();
}

size_t process_forked_in(void)
{
    return process.forked_in;
}

/* A child has the id of its one thread. */
WRAP(pid_t, getpid, (void))
{
    if (!kernel_serves_this_thread())
        return __real_getpid();
    if (process_has.forked_without_handlers)
        return CM_THREAD_ID_LIMIT + 1;
    return process.forked_in != 0 ? (pid_t)cm_thread_id(pthread_self()) : CM_THREAD_ID_LIMIT;
}

void process_set_roots(void *const roots[FUZZ_SLOTS])
{
    process.roots = roots;
}

void process_set_unstoppable(bool unstoppable)
{
    process.is_unstoppable = unstoppable;
}

int process_exit(process_ending ending)
{
    process.ending = ending;
    /* After a status is set, the rest runs on all the same, for the checks that it makes. */
    if (ending == PROCESS_CHECKS_AND_EXITS) {
        if (setjmp(process_catch) == 0)
            cm_dropin_lsan_do_leak_check();
    }
    process.is_exiting = true;
    if (setjmp(process_catch) == 0)
        process.at_exit(NULL);
    return process.status;
}

WRAP(void, _exit, (int status))
{
    if (!kernel_serves_this_thread())
        __real__exit(status);
    fuzz_expect_number("leaks", 0, (size_t)process.status);
    process.status = status;
    longjmp(process_catch, 1);
}

void process_signal_for_snapshot(siginfo_t info)
{
    info.si_signo = SIGURG;
    process.on_snapshot_signal(SIGURG, &info, NULL);
}

process_trap_result process_trap(void *address)
{
    siginfo_t info = {.si_signo = SIGSEGV, .si_code = SEGV_ACCERR};
    ucontext_t context = {0};
    info.si_addr = address;
    fuzz_expect_truth("trap", cm_is_debugging() || CM_OPTIONS->sample_rate != 0,
                      process.on_trap != NULL);
    if (process.on_trap == NULL)
        return PROCESS_TRAP_UNHEARD;
    if (setjmp(process_catch) != 0)
        return PROCESS_TRAP_PASSED_ON;
    errno = EDOM;
    process.on_trap(&(cm_trap){SIGSEGV, &info, &context, true});
    fuzz_expect_number("errno", EDOM, (size_t)errno);
    return PROCESS_TRAP_RETURNED;
}

void process_crash_on(const process_crash *crash)
{
    siginfo_t info = {.si_signo = SIGSEGV, .si_code = SEGV_MAPERR};
    ucontext_t context = {0};
    const uintptr_t near = 64 << 10;
    const uintptr_t sp = 1 << 30;
    const uintptr_t addresses[PROCESS_CAUSES] = {near - 1, sp - near, near, sp + near};
    int number = crash->is_bystander && crash->cause == PROCESS_BUS ? SIGBUS : SIGSEGV;
    if (crash->is_bystander)
        info.si_addr = (void *)addresses[crash->cause];
    else if (crash->has_address)
        info.si_addr = (void *)crash->value;
    else
        info.si_code = SI_KERNEL;
#if defined(__x86_64__)
    context.uc_mcontext.gregs[REG_RSP] = (greg_t)sp;
#elif defined(__aarch64__)
    context.uc_mcontext.sp = sp;
#endif
    memcpy((uintptr_t *)cm_general_registers(&context) + crash->register_number, &crash->value,
           sizeof crash->value);
    process.operand = crash->value;
    if (setjmp(process_catch) == 0) {
        process.on_trap(&(cm_trap){number, &info, &context, !crash->is_bystander});
        fuzz_require("trap", false, "a crash goes on to the program's handler, or ends it");
    }
}

bool process_pass_on(siginfo_t info, bool program_handles)
{
    ucontext_t context = {0};
    process.operand = (uintptr_t)info.si_addr;
    if (setjmp(process_catch) != 0)
        return true;
    process.on_trap(&(cm_trap){SIGSEGV, &info, &context, program_handles});
    return false;
}

/* There is no instruction to read. */
WRAP(size_t, cm_address_operands, (const void *context, cm_operand *operands))
{
    (void)context;
    *operands = (cm_operand){process.operand, "rax"};
    return 1;
}

WRAP(int, pthread_key_create, (pthread_key_t * key, void (*destructor)(void *)))
{
    if (!kernel_serves_this_thread())
        return __real_pthread_key_create(key, destructor);
    process.destructor = destructor;
    return 0;
}

WRAP(int, pthread_setspecific, (pthread_key_t key, const void *value))
{
    if (!kernel_serves_this_thread())
        return __real_pthread_setspecific(key, value);
    if (process.stranger == 0)
        process.needs_destructor[process.thread] = value != NULL;
    return 0;
}

WRAP(int, pthread_atfork, (void (*before)(void), void (*parent)(void), void (*child)(void)))
{
    if (!kernel_serves_this_thread())
        return __real_pthread_atfork(before, parent, child);
    process.before_fork = before;
    process.after_fork[false] = parent;
    process.after_fork[true] = child;
    return 0;
}

WRAP(int, __cxa_atexit, (void (*handler)(void *), void *argument, void *library))
{
    if (!kernel_serves_this_thread())
        return __real___cxa_atexit(handler, argument, library);
    process.at_exit = handler;
    return 0;
}

WRAP(void, cm_os_catch_traps, (void (*listener)(const cm_trap *trap), cm_sigaction *system))
{
    (void)system;
    process.on_trap = listener;
}

WRAP(void, cm_os_pass_trap_on, (const cm_trap *trap))
{
    if (process_has.returning_handler == NULL)
        longjmp(process_catch, 1);
    process_has.returning_handler(trap);
}

WRAP(int, sigaction, (int number, const struct sigaction *action, struct sigaction *old))
{
    if (!kernel_serves_this_thread() || number != SIGURG)
        return __real_sigaction(number, action, old);
    process.on_snapshot_signal = action->sa_sigaction;
    return process_has.no_signal_to_spare ? -1 : 0;
}

WRAP(unsigned, cm_os_processor_count, (void))
{
    return 1;
}

WRAP(uintptr_t, cm_os_thread_identity, (void))
{
    return process.stranger != 0 ? process.stranger : process.thread + 1;
}

bool process_has_operators_in(size_t step)
{
    return process.program.has_other_operators && (step == 0 || step % 2 != 0);
}

/* Its stacks are made up. The target `modules` has the libraries that this asks about. */
WRAP(bool, cm_may_be_from_an_operator, (uintptr_t caller))
{
    return process_has_operators_in(caller != 0 ? caller - FIRST_STEP_ADDRESS : 0);
}

WRAP(size_t, cm_os_mapping_limit, (void))
{
    return process.system.few_mappings ? 120 : 65530;
}

WRAP(size_t, cm_os_address_limit, (void))
{
    return process_has.address_limit != 0 ? process_has.address_limit : SIZE_MAX;
}

WRAP(bool, cm_tasks_are_forbidden, (void))
{
    return process_has.no_right_to_proc;
}

WRAP(bool, cm_threads_stop, (const cm_stopped_thread **first))
{
    /* The second root is in another thread's register. */
    static cm_stopped_thread other;
    other = (cm_stopped_thread){.registers_begin = (uintptr_t)(process.roots + 1),
                                .registers_end = (uintptr_t)(process.roots + 2)};
    process.threads_are_stopped = true;
    *first = &other;
    return !process.is_unstoppable;
}

WRAP(void, cm_threads_resume, (void))
{
    process.threads_are_stopped = false;
}

typedef struct maps_reader {
    bool (*visit)(const cm_maps_entry *, void *);
    void *context;
} maps_reader;

static void list_mapping(const char *start, size_t size, void *context)
{
    const maps_reader *reader = context;
    reader->visit(&(cm_maps_entry){.begin = (uintptr_t)start,
                                   .end = (uintptr_t)start + size,
                                   .readable = true,
                                   .writable = true,
                                   .name = ""},
                  reader->context);
}

/* The layer must tell its own memory from the program's. */
WRAP(bool, cm_maps_visit, (bool (*visit)(const cm_maps_entry *, void *), void *context))
{
    maps_reader reader = {visit, context};
    size_t touched = 0;
    size_t globals_size = (size_t)(layer_globals_end - layer_globals_begin);
    bool globals_are_low = (uintptr_t)layer_globals_begin < (uintptr_t)kernel_space(&touched);
    if (globals_are_low)
        list_mapping(layer_globals_begin, globals_size, &reader);
    kernel_visit_open(list_mapping, &reader);
    if (!globals_are_low)
        list_mapping(layer_globals_begin, globals_size, &reader);
    fuzz_require("leaks", process.threads_are_stopped, "no thread runs during the search");
    /* At exit, the first is in a register that a frame of `exit` has saved. */
    if (!process.is_exiting)
        list_mapping((const char *)process.roots, sizeof *process.roots, &reader);
    list_mapping((const char *)(process.roots + 2), (FUZZ_SLOTS - 2) * sizeof *process.roots,
                 &reader);
    return true;
}

/* The real one counts in the host's pages. */
WRAP(int, cm_maps_open_page_map, (void))
{
    return process.system.page_size == 4096 ? __real_cm_maps_open_page_map() : -1;
}

/* ---- Stacks ---- */

void process_set_step(size_t step)
{
    size_t exempt = process.program.exempt_step;
    if (exempt != 0 && process.step == exempt)
        cm_dropin_lsan_enable();
    process.step = step;
    if (exempt != 0 && step == exempt)
        cm_dropin_lsan_disable();
}

size_t process_step_of(cm_stack_id id)
{
    cm_stack stack = cm_stack_of(id);
    return stack.count != 0 ? cm_frame_address(stack.frames[0]) - FIRST_STEP_ADDRESS : 0;
}

/* A frame is named by the byte before its return address. */
size_t process_line_of(size_t step)
{
    return FIRST_STEP_ADDRESS + step - 1;
}

bool process_suppresses_leaks_of(size_t step)
{
    bool has_rules =
        process.system.suppresses_leaks || process.program.leak_hook == FUZZ_HOOK_SUPPRESSES;
    return cm_is_debugging() && CM_OPTIONS->stack_depth != 0 &&
           ((has_rules && process_line_of(step) % 10 == 7) || step == process.program.exempt_step ||
            step <= process.forked_in);
}

static const char known_rules[] = "leak:^input:4*7$\ndouble-free:^no_such_function$";

/* LeakSanitizer asks these two as well, but never while an input runs. */
const char *default_suppressions(void) __asm__("__lsan_default_suppressions");
int is_turned_off(void) __asm__("__lsan_is_turned_off");

UNINSTRUMENTED const char *default_suppressions(void)
{
    if (process_has.own_rules != NULL)
        return process_has.own_rules;
    return process.program.leak_hook == FUZZ_HOOK_SUPPRESSES && cm_is_debugging() ? known_rules
                                                                                  : "";
}

UNINSTRUMENTED int is_turned_off(void)
{
    return process.program.leak_hook == FUZZ_HOOK_TURNS_OFF;
}

WRAP(const cm_suppressions *, cm_report_suppressions, (void))
{
    static const cm_suppressions rules = {known_rules, sizeof known_rules - 1};
    return process.system.suppresses_leaks && cm_is_debugging() ? &rules
                                                                : __real_cm_report_suppressions();
}

/* MemorySanitizer would take the pretended kernel's pages for uninitialised ever after. */
WRAP(void, cm_on_spare_stack, (void (*work)(void *), void *context))
{
    work(context);
}

WRAP(void, cm_unwind_start, (bool sampling))
{
    (void)sampling;
}

WRAP(size_t, cm_unwind_frames, (cm_frame * frames, size_t capacity))
{
    frames[0] = FIRST_STEP_ADDRESS + process.step;
    if (capacity == 1)
        return 1;
    frames[1] = MAIN_ADDRESS;
    return 2;
}

WRAP(size_t, cm_unwind_afresh, (const cm_registers *from, cm_frame *frames, size_t capacity))
{
    (void)from;
    return __wrap_cm_unwind_frames(frames, capacity);
}

WRAP(uintptr_t, cm_unwind_past,
     (const cm_registers *from, uintptr_t function, void (*visit)(const void *, size_t, void *),
      void *context))
{
    if (process_has.unwind_past != NULL)
        return process_has.unwind_past(function, visit, context);
    visit(process.roots, sizeof *process.roots, context);
    return from->sp;
}

WRAP(const cm_logged_module *, cm_module_of_frame, (cm_frame frame))
{
    static const cm_logged_module program = {.module.name = "/no/such/program",
                                             .identity = {.build_id_size = 2, .build_id = {1, 2}},
                                             .number = 1};
    (void)frame;
    return &program;
}

/* Nor is the harness's own file to be searched for hooks, input after input. */
WRAP(bool, cm_elf_open, (cm_elf_file * file, const char *path))
{
    (void)file, (void)path;
    return false;
}

/* Being supervised keeps a report of leaks from ending the process. */
WRAP(int, cm_supervisor_connect, (const char *address, cm_run_event event, int *lent_stderr))
{
    (void)address;
    *lent_stderr = -1;
    if (process_has.supervisor_greeted != NULL)
        process_has.supervisor_greeted(event);
    return event == CM_EVENT_OF_LEAK_SEARCH && process.ending != PROCESS_EXITS
               ? open("/dev/null", O_RDONLY | O_CLOEXEC)
               : -1;
}

/* NOLINTBEGIN(readability-non-const-parameter): the originals' types. */
WRAP(bool, cm_supervisor_resolve,
     (int *connection, const cm_code_place *place, cm_source_places *sources))
{
    (void)connection;
    sources->count = 1;
    sources->places[0] = (cm_source_place){"step", "input", (uint32_t)place->offset};
    return place->offset >= MAIN_ADDRESS;
}

WRAP(bool, cm_supervisor_submit, (int *connection, const cm_run_finding *finding, bool *is_new))
{
    (void)connection;
    *is_new = process_has.supervisor_finds_new == NULL || process_has.supervisor_finds_new(finding);
    return true;
}
/* NOLINTEND(readability-non-const-parameter) */

/* ---- Output ---- */

const char *process_take_output(void)
{
    output[process.output_length] = '\0';
    process.output_length = 0;
    return output;
}

WRAP(void, cm_output_write, (cm_output * unused, const char *bytes, size_t length))
{
    (void)unused;
    fuzz_require("leaks", !process.threads_are_stopped, "threads go on before anything is printed");
    length = cm_at_most(length, OUTPUT_CAPACITY - 1 - process.output_length);
    memcpy(output + process.output_length, bytes, length);
    process.output_length += length;
}

WRAP(bool, cm_output_to_file, (cm_output * unused, const char *path))
{
    (void)unused;
    return strchr(path, '%') == NULL;
}

WRAP(void, cm_output_to_stderr, (cm_output * unused))
{
    (void)unused;
}

WRAP(void, cm_stderr_start, (cm_stderr_copy copy))
{
    (void)copy;
}
