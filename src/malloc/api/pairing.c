#include "malloc/api/pairing.h"

#include "malloc/api/other_operators.h"

#include <string.h>

#define WAY_OUT " To let such pairs pass, set check_pairing=0."

/* Such code trades objects all the time, and looking through the modules is slow. */
enum { REMEMBERED_CALLERS = 1024 };
static CM_GLOBAL uintptr_t excused_callers[REMEMBERED_CALLERS];

static uintptr_t caller_in(cm_stack_id stack)
{
    cm_stack found = cm_stack_of(stack);
    return found.count != 0 ? cm_frame_address(found.frames[0]) : 0;
}

/* Only one side can be another's operator: the one that seems to be malloc, or free. */
static bool is_excused(const cm_call *call, const cm_claim *claim)
{
    bool seems_freed = call->origin == CM_FROM_MALLOC;
    if (seems_freed == (claim->origin == CM_FROM_MALLOC) || strcmp(call->name, "realloc") == 0)
        return false;
    uintptr_t caller = caller_in(seems_freed ? cm_stack_capture(1) : claim->allocated_by);
    uintptr_t *remembered = &excused_callers[cm_mix(caller) % REMEMBERED_CALLERS];
    if (__atomic_load_n(remembered, __ATOMIC_RELAXED) == ~caller)
        return true;
    bool excused = cm_may_be_from_an_operator(caller);
    if (excused)
        __atomic_store_n(remembered, ~caller, __ATOMIC_RELAXED);
    return excused;
}

void cm_judge_pairing(const cm_call *call, const cm_claim *claim, size_t stated_size)
{
    static const char *const hints[] = {
        [CM_FROM_MALLOC] = "The block came from malloc or its family, and needs free." WAY_OUT,
        [CM_FROM_NEW] = "The block came from operator new, and needs operator delete." WAY_OUT,
        [CM_FROM_NEW_ARRAY] =
            "The block came from operator new[], and needs operator delete[]." WAY_OUT,
    };
    if (is_excused(call, claim))
        return;
    bool wrong_family = call->origin != claim->origin;
    cm_call_fail(call,
                 &(cm_report){
                     .kind = wrong_family ? CM_MISUSE_MISMATCHED_FREE : CM_MISUSE_SIZE_MISMATCH,
                     .address = claim->block,
                     .block = claim->block,
                     .size = claim->size,
                     .claimed_size = stated_size,
                     .allocated_by = claim->allocated_by,
                     .hint = wrong_family ? hints[claim->origin]
                                          : "To let wrong sizes pass, set check_pairing=0.",
                 });
}
