#include "stack/frame_rule.h"

#include "os/probe.h"
#include "os/registers.h"
#include "stack/eh_frame.h"

#include <string.h>

static const int64_t word = sizeof(uintptr_t);

static bool is_place(int64_t offset)
{
    return offset <= 0 && offset >= -CM_RULE_PLACE_MASK * word && offset % word == 0;
}

static cm_rule pack(const cm_frame_layout *layout)
{
    static const cm_rule_kind kinds[] = {[CM_CFA_FROM_SP] = CM_RULE_FROM_SP,
                                         [CM_CFA_FROM_FP] = CM_RULE_FROM_FP,
                                         [CM_CFA_BEHIND_FP] = CM_RULE_REALIGNED,
                                         [CM_CFA_UNKNOWN] = CM_RULE_STOP};
    const int64_t reach = word << (63 - CM_RULE_OFFSET_SHIFT);
    int64_t offset = layout->cfa_offset;
    if (layout->outermost || offset % word != 0 || offset < -reach || offset >= reach ||
        !is_place(layout->return_address_at) || !is_place(layout->fp_at))
        return CM_RULE_STOP;
    return (cm_rule)(offset / word) << CM_RULE_OFFSET_SHIFT |
           (cm_rule)(-layout->return_address_at / word) << CM_RULE_RETURN_SHIFT |
           (cm_rule)(-layout->fp_at / word) << CM_RULE_FP_SHIFT | kinds[layout->cfa_kind];
}

static bool is_signal_return(uintptr_t pc)
{
    size_t length = sizeof CM_SIGNAL_RETURN_CODE - 1;
    return cm_is_readable(pc, pc + length) &&
           memcmp((const void *)pc, CM_SIGNAL_RETURN_CODE, length) == 0;
}

/* `module` is NULL for code outside any. */
static cm_rule step_for(const cm_module *module, uintptr_t return_address)
{
    cm_frame_layout layout;
    bool known = module != NULL && cm_frame_layout_at(module, return_address - 1, &layout) &&
                 layout.cfa_kind != CM_CFA_UNKNOWN;
    if (known)
        return pack(&layout);
    if (is_signal_return(return_address))
        return CM_RULE_SIGNAL_RETURN;
    /* Code without tables, such as a JIT compiler's, mostly keeps a frame pointer. */
    return pack(&(cm_frame_layout){.cfa_kind = CM_CFA_FROM_FP,
                                   .cfa_offset = 2 * word,
                                   .return_address_at = -word,
                                   .fp_at = -2 * word});
}

cm_rule cm_rule_for(uintptr_t return_address, uint64_t epoch)
{
    cm_module module;
    unsigned number = 0;
    bool in_module = cm_module_log_find(return_address - 1, epoch, &module, &number);
    return step_for(in_module ? &module : NULL, return_address) | (cm_rule)number
                                                                      << CM_RULE_MODULE_SHIFT;
}
