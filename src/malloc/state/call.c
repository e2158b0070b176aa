#include "malloc/state/call.h"

#include "malloc/cache/thread.h"
#include "malloc/inspect/census.h"

static CM_GLOBAL size_t faults_reported;

void cm_call_fail(const cm_call *call, cm_report *report)
{
    __atomic_fetch_add(&faults_reported, 1, __ATOMIC_RELAXED);
    report->call = call->name;
    if (cm_report_is_excused(CM_OPTIONS, report))
        return;
    if (!CM_OPTIONS->continue_after_fault) {
        if (call->cache != NULL)
            cm_thread_leave(call->cache);
        if (cm_lock_all_held())
            cm_unlock_everything();
    }
    cm_report_fault(CM_OPTIONS, report);
}

size_t cm_faults_reported(void)
{
    return __atomic_load_n(&faults_reported, __ATOMIC_RELAXED);
}
