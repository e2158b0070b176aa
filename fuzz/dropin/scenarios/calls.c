#include "dropin/scenarios/calls.h"

#include "dropin/operators.h"
#include "dropin/scenarios/scenario.h"

scenario_call scenario_choose_call(size_t size, bool is_aligned)
{
    scenario_call call = {.size = size, .states_size = fuzz_either()};
    call.entry = (scenario_entry)(is_aligned ? BY_ALIGNED_ALLOC + fuzz_pick(3)
                                             : fuzz_pick(SCENARIO_ENTRIES));
    if (is_aligned)
        call.alignment = fuzz_either() ? 64 : 32;
    else if (call.entry == BY_ALIGNED_ALLOC || (call.entry >= BY_NEW && fuzz_either()))
        call.alignment = CM_GRANULE;
    return call;
}

static operator_form form_of(const scenario_call *call)
{
    return (operator_form){.array = call->entry == BY_NEW_ARRAY, .alignment = call->alignment};
}

char *scenario_make(const scenario_call *call)
{
    switch (call->entry) {
    case BY_MALLOC:
        return cm_dropin_malloc(call->size);
    case BY_CALLOC:
        return cm_dropin_calloc(1, call->size);
    case BY_REALLOC:
        return cm_dropin_realloc(NULL, call->size);
    case BY_ALIGNED_ALLOC:
        return cm_dropin_aligned_alloc(call->alignment, call->size);
    default:
        return operators_new(form_of(call), call->size);
    }
}

void scenario_unmake(const scenario_call *call, char *block)
{
    operator_form form = form_of(call);
    form.sized = call->states_size;
    if (call->entry >= BY_NEW)
        operators_delete(form, block, call->size);
    else if (!call->states_size)
        cm_dropin_free(block);
    else if (call->alignment != 0)
        cm_dropin_free_aligned_sized(block, call->alignment, call->size);
    else
        cm_dropin_free_sized(block, call->size);
}

const char *scenario_name_of(const scenario_call *call)
{
    static const char *const names[SCENARIO_ENTRIES] = {
        "malloc", "calloc", "malloc", "aligned_alloc", "operator new", "operator new[]"};
    return names[call->entry];
}
