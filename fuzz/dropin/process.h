/* The process that the malloc layer sees while it is fuzzed: a new one for each input, whose
 * threads take turns as the input says, and whose call stacks name the running step. */
#ifndef COALMINE_FUZZ_DROPIN_PROCESS_H
#define COALMINE_FUZZ_DROPIN_PROCESS_H

#include "malloc/cache/thread.h"
#include "os/trap.h"
#include "program/program.h"
#include "report/protocol.h"
#include "stack/depot.h"

#include <setjmp.h>
#include <signal.h>

void process_start(const fuzz_program *program);
void process_stop(void);

/* The two halves of a start. The second is the layer's constructor, with `continue=1`. */
void process_create(const fuzz_system *system, const fuzz_traits *traits);
void process_begin(const char *options);

/* What no program can ask for. A new process has none of it. */
typedef struct process_quirks {
    size_t address_limit;
    bool forked_without_handlers;
    bool no_right_to_proc;
    bool no_signal_to_spare; /* For snapshots. */
    bool no_cxx_runtime;
    const char *own_rules; /* From __lsan_default_suppressions. */
    void (*returning_handler)(const cm_trap *trap);
    uintptr_t (*unwind_past)(uintptr_t function, void (*visit)(const void *, size_t, void *),
                             void *context);
    void (*supervisor_greeted)(cm_run_event event);
    bool (*supervisor_finds_new)(const cm_run_finding *finding);
} process_quirks;

extern process_quirks process_has;

/* Stands in for glibc's word on it. */
extern char process_is_single_threaded __asm__("__wrap___libc_single_threaded");
const fuzz_system *process_system(void);
const fuzz_traits *process_program(void);
void process_set_step(size_t step);

/* The step that a stack was captured in, or 0. */
size_t process_step_of(cm_stack_id stack);

/* A thread that has exited makes its calls as from a destructor, until the next switch. */
void process_switch_thread(size_t thread);
void process_exit_thread(void);
size_t process_thread(void);
bool process_thread_has_cache(void);

/* For a real thread, which has thread-local state of its own. */
void process_become_thread(size_t thread, bool is_new);

/* For any number of other threads, whose state the caller keeps and whose destructors it runs. */
void process_become_stranger(size_t number, cm_thread state);
void process_stop_being_stranger(cm_thread own);

/* Runs the handlers for a fork, with any `in_handler` called as a program's own handler would be.
 */
void process_fork(bool as_child, void (*in_handler)(void));

/* From a signal handler that has interrupted the layer. The model takes no note of it. */
void process_fork_in_handler(bool as_child);

/* The last step from which it went on as the child, or 0. */
size_t process_forked_in(void);

/* In a search for leaks, only `roots` keep blocks alive. */
void process_set_roots(void *const roots[FUZZ_SLOTS]);

/* Runs the handler of `snapshot_signal`. */
void process_signal_for_snapshot(siginfo_t info);

/* While this is set, no other thread can be stopped. */
void process_set_unstoppable(bool unstoppable);

typedef enum process_ending {
    PROCESS_EXITS_SUPERVISED,
    PROCESS_EXITS,
    PROCESS_CHECKS_AND_EXITS, /* With __lsan_do_leak_check first. */
} process_ending;

/* Runs the handler for exit. Returns the status, if the layer has set one; else 0. */
int process_exit(process_ending ending);

typedef enum process_trap_result {
    PROCESS_TRAP_UNHEARD,
    PROCESS_TRAP_RETURNED,
    PROCESS_TRAP_PASSED_ON
} process_trap_result;

/* Tells the layer of an access to a closed page. */
process_trap_result process_trap(void *address);

typedef struct process_crash {
    uintptr_t value;
    size_t register_number; /* Which holds the value. */
    bool has_address;       /* The processor says that the value was followed. */
    bool is_bystander;      /* The program followed something else, which `cause` says. */
    enum { PROCESS_NULL, PROCESS_STACK, PROCESS_BUS, PROCESS_WILD, PROCESS_CAUSES } cause;
} process_crash;

/* Tells the layer of a crash, which the program survives by a longjmp from its own handler. */
void process_crash_on(const process_crash *crash);

/* Tells the layer of a SIGSEGV. Returns whether it passed the signal on. */
bool process_pass_on(siginfo_t info, bool program_handles);

/* Whether a step's calls may come through another library's operators. Step 0 is any. */
bool process_has_operators_in(size_t step);

/* Whether a rule, __lsan_disable or a later fork excuses the leaks that a step allocates. */
bool process_suppresses_leaks_of(size_t step);

/* The line of source that a report gives for a step. */
size_t process_line_of(size_t step);

/* What the layer has printed since the last call. */
const char *process_take_output(void);

/* Where a failed operator new throws to. */
extern _Thread_local jmp_buf process_catch;

#endif
