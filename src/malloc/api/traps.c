#include "malloc/api/traps.h"

#include "malloc/mapped/mapped.h"
#include "os/trap.h"

static void on_trap(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number;
    cm_report report;
    if (info->si_code > 0 && cm_mapped_explain_access(info->si_addr, &report)) {
        report.signal_context = context;
        cm_call_fail(&(cm_call){.name = "access"}, &report);
    }
    cm_os_pass_trap_on();
}

void cm_traps_begin(void)
{
    if (cm_is_debugging() || CM_OPTIONS->sample_rate != 0)
        cm_os_catch_traps(on_trap);
}
