/* The program crashes on a pointer, and the layer must say where that came from. */
#include "dropin/model.h"
#include "dropin/process.h"
#include "malloc/api/entry.h"

#include <string.h>

void dropin_crash(const fuzz_op *op)
{
    const dropin_block *block = dropin.slots[op->slot];
    if (block == NULL || !cm_is_debugging() || block->size < sizeof(uintptr_t))
        return;
    process_crash crash = {.register_number = (size_t)op->count};
    dropin_fault fault = {CM_MISUSE_CRASH, CM_MISUSE_CRASH, NULL, block, "never written"};
    if (block->state == DROPIN_LIVE && block->unwritten_word != 0) {
        crash.value = block->unwritten_word + (uintptr_t)op->offset;
    } else if (!dropin_is_held(block) || block->mapped) {
        return;
    } else if (op->variant % 4 == 3) {
        crash.value = (uintptr_t)block->bytes + (size_t)op->offset % block->size;
        static const char *const causes[PROCESS_CAUSES] = {
            "null pointer. The value in ", "stack has overflowed", "SIGBUS", "SIGSEGV"};
        crash.is_bystander = true;
        crash.cause = op->variant / 4U;
        fault.hint = causes[crash.cause];
    } else {
        memcpy(&crash.value, block->bytes, sizeof crash.value);
        crash.value += (uintptr_t)op->offset;
        fault.kind = fault.other_kind = CM_MISUSE_USE_AFTER_FREE;
        fault.hint = op->variant % 2 == 0 ? "pointer. The pointer was read from a block after"
                                          : "The value in rax was read from a block after";
    }
    crash.has_address = op->variant % 2 == 0;
    /* Such a pointer may also be handed to the layer. */
    if (op->variant == 14) {
        cm_dropin_free((void *)crash.value);
        fault.hint = "given a bad pointer";
        fault.kind = fault.other_kind =
            fault.kind == CM_MISUSE_CRASH ? CM_MISUSE_INVALID_FREE : fault.kind;
    } else {
        process_crash_on(&crash);
    }
    dropin_expect_fault(fault);
}
