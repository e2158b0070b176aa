#include "malloc/api/traps.h"

#include "malloc/inspect/crash.h"
#include "malloc/mapped/mapped.h"
#include "os/registers.h"

#include <errno.h>
#include <stdlib.h>

static const cm_call access_call = {.name = "access"};

/* The last fault that the program's handler was given. It may give up, and raise the signal. */
static CM_THREAD_LOCAL struct {
    bool happened;
    const void *address;
} passed_on;

/* For a fault that is surely the heap's, and reported. The program's handler may still write its
 * own account, or leave by longjmp. If it just returns, the access would fault for ever. */
static void end_after_handler(const cm_trap *trap)
{
    uintptr_t pc = cm_registers_of(trap->context).pc;
    passed_on.happened = false;
    if (trap->program_handles)
        cm_os_pass_trap_on(trap);
    if (cm_registers_of(trap->context).pc == pc)
        abort();
}

static __attribute__((noinline)) bool handle_heap_fault(const cm_trap *trap)
{
    cm_crash crash;
    if (trap->info->si_code != SI_KERNEL &&
        cm_mapped_explain_access(trap->info->si_addr, &crash.report)) {
        int saved_errno = errno;
        crash.report.signal_context = trap->context;
        if (cm_call_fail(&access_call, &crash.report) && !cm_is_reentered() &&
            cm_mapped_let_through(trap->info->si_addr))
            errno = saved_errno;
        else
            end_after_handler(trap);
        return true;
    }
    if (!cm_is_debugging() || !cm_explain_bad_pointer(trap, &crash))
        return false;
    cm_call_fail(&access_call, &crash.report);
    end_after_handler(trap);
    return true;
}

static __attribute__((noinline)) void report_crash(const cm_trap *trap, const void *address)
{
    cm_crash crash;
    cm_explain_crash(trap, address, &crash);
    cm_call_fail(&access_call, &crash.report);
}

/* Virtual machines and collectors fault on purpose, so other faults are the program's first. */
static void on_trap(const cm_trap *trap)
{
    bool caused = trap->info->si_code > 0;
    if (caused && handle_heap_fault(trap))
        return;
    if (caused) {
        passed_on.happened = true;
        passed_on.address = trap->info->si_addr;
    }
    if (!trap->program_handles && passed_on.happened && cm_is_debugging())
        report_crash(trap, passed_on.address);
    cm_os_pass_trap_on(trap);
}

/* A definition, since in a PIE gold does not leave a hidden undefined symbol null. */
__attribute__((weak)) cm_sigaction *cm_next_sigaction(void)
{
    return NULL;
}

void cm_traps_begin(void)
{
    cm_sigaction *next = cm_next_sigaction();
    if (cm_is_debugging() || CM_OPTIONS->sample_rate != 0)
        cm_os_catch_traps(on_trap, next != NULL ? next : sigaction);
    if (cm_is_debugging() && next != NULL)
        cm_os_lend_signal_stack();
}
