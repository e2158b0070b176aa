/* The program crashes on a pointer, and the layer must say where that came from. */
#include "dropin/model.h"
#include "dropin/process.h"

#include <string.h>

void dropin_crash(const fuzz_op *op)
{
    const dropin_block *block = dropin.slots[op->slot];
    if (block == NULL || !cm_is_debugging() || block->size < sizeof(uintptr_t))
        return;
    process_crash crash = {.register_number = (size_t)op->count};
    dropin_fault fault = {CM_MISUSE_CRASH, CM_MISUSE_CRASH, NULL, block};
    if (block->state == DROPIN_LIVE && block->unwritten_word != 0) {
        crash.value = block->unwritten_word + (uintptr_t)op->offset;
    } else if (!dropin_is_held(block) || block->mapped) {
        return;
    } else if (op->variant % 4 == 3) {
        crash.value = (uintptr_t)block->bytes + (size_t)op->offset % block->size;
        crash.is_bystander = true;
    } else {
        memcpy(&crash.value, block->bytes, sizeof crash.value);
        crash.value += (uintptr_t)op->offset;
        fault.kind = fault.other_kind = CM_MISUSE_USE_AFTER_FREE;
    }
    crash.has_address = op->variant % 2 == 0;
    process_crash_on(&crash);
    dropin_expect_fault(fault);
}
