#include "malloc/state/call.h"

static CM_GLOBAL size_t faults_reported;

bool cm_call_fail(const cm_call *call, cm_report *report)
{
    __atomic_fetch_add(&faults_reported, 1, __ATOMIC_RELAXED);
    report->call = call->name;
    if (cm_report_is_excused(CM_OPTIONS, report))
        return true;
    if (!CM_OPTIONS->continue_after_fault)
        cm_drop_locks_to_abort();
    cm_report_fault(CM_OPTIONS, report);
    return CM_OPTIONS->continue_after_fault;
}

size_t cm_faults_reported(void)
{
    return __atomic_load_n(&faults_reported, __ATOMIC_RELAXED);
}

void cm_call_fail_on_foreign(const cm_call *call, const void *pointer, cm_purpose purpose)
{
    cm_call_fail(call, &(cm_report){
                           .kind = cm_misuse_if_invalid(purpose),
                           .address = pointer,
                           .hint = "It is not from this heap: a stack or global address, a large "
                                   "block freed long ago, or another allocator's block (as from a "
                                   "library loaded with dlmopen or RTLD_DEEPBIND).",
                       });
}
