/* Holds the report of a call, or its silence, to the prediction. */
#include "checked/model.h"

#include "driver/require.h"
#include "dropin/wrap.h"
#include "malloc/state/call.h"

#include <setjmp.h>
#include <string.h>

static struct {
    bool running;
    jmp_buf cut_short;
    const char *name;
    cm_report report;
} call_under_test;

WRAP(bool, cm_call_fail, (const cm_call *call, cm_report *report))
{
    /* No call that went ahead has damaged a block. */
    REQUIRE(call_under_test.running);
    call_under_test.name = call->name;
    call_under_test.report = *report;
    longjmp(call_under_test.cut_short, 1);
}

size_t checked_room(const checked_operand *operand)
{
    if (operand->block == NULL)
        return SIZE_MAX;
    bool inside = !operand->freed && operand->at >= operand->block;
    return inside ? (size_t)(operand->block + operand->size - operand->at) : 0;
}

static bool is_fault(const checked_touch *touch)
{
    return touch->size != 0 && touch->offset + touch->size > checked_room(touch->operand);
}

static bool describes(const cm_report *report, const checked_touch *touch)
{
    const checked_operand *operand = touch->operand;
    if (!is_fault(touch) || report->access != (touch->writes ? CM_ACCESS_WRITE : CM_ACCESS_READ))
        return false;
    if (operand->freed)
        return report->kind == CM_MISUSE_USE_AFTER_FREE && report->address == operand->at;
    if (report->block != operand->block || report->size != operand->size)
        return false;
    if (operand->at < operand->block)
        return report->kind == CM_MISUSE_UNDERFLOW && report->address == operand->at;
    return report->kind == CM_MISUSE_OVERFLOW && report->address == operand->block + operand->size;
}

static bool runs_to_its_end(const checked_operation *operation, const checked_arguments *arguments,
                            size_t *result)
{
    if (setjmp(call_under_test.cut_short) != 0)
        return false;
    *result = operation->perform(arguments);
    return true;
}

void checked_try(const checked_operation *operation, const checked_arguments *arguments)
{
    checked_prediction predicted = operation->predict(arguments);
    const checked_touch *end = predicted.touches + sizeof predicted.touches / sizeof(checked_touch);
    bool faulty = false;
    bool in_window = true;
    for (const checked_touch *touch = predicted.touches; touch < end; touch++) {
        faulty = faulty || is_fault(touch);
        in_window = in_window && (is_fault(touch) || touch->size <= CHECKED_WINDOW);
    }
    /* Left to itself, the C library's memcmp may read all of its limit. */
    bool generous = arguments->limit > checked_room(&arguments->to) ||
                    arguments->limit > checked_room(&arguments->from);
    if (!in_window || ((faulty || generous) && operation->only_debugging && !cm_is_debugging()))
        return;

    size_t result = 0;
    call_under_test.running = true;
    bool reported = !runs_to_its_end(operation, arguments, &result);
    call_under_test.running = false;
    REQUIRE(reported || !faulty);
    REQUIRE(faulty || !reported);
    REQUIRE(reported || result == predicted.result);
    bool described = false;
    for (const checked_touch *touch = predicted.touches; reported && touch < end; touch++)
        described = described || describes(&call_under_test.report, touch);
    REQUIRE(!reported || (described && strcmp(call_under_test.name, operation->name) == 0));
}
