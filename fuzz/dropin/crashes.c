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

static void expect_crash_on(uintptr_t address, int code, bool program_handles, const char *hint)
{
    siginfo_t info = {.si_code = code};
    info.si_addr = (void *)address;
    fuzz_require("trap", process_pass_on(info, program_handles), "a crash goes on to its handler");
    if (hint != NULL)
        dropin_expect_fault((dropin_fault){CM_MISUSE_CRASH, CM_MISUSE_CRASH, NULL, NULL, hint});
    else
        dropin_expect_no_fault();
}

void dropin_crash_oddly(const fuzz_op *op)
{
    enum { FIELD_REACH = 4096, WILD = 1 << 20 };
    static const intptr_t offsets[] = {0, FIELD_REACH - 1, -FIELD_REACH, FIELD_REACH,
                                       -FIELD_REACH - 1};
    if (!cm_is_debugging() && CM_OPTIONS->sample_rate == 0)
        return;
    size_t which = op->count % (sizeof offsets / sizeof *offsets);
    bool tells = cm_is_debugging();
    expect_crash_on(CM_EIGHT_WIPED + (uintptr_t)offsets[which], SEGV_MAPERR, true,
                    tells && which < 3 ? "freed or was never written" : NULL);
    bool is_loose = CM_OPTIONS->focus != 0 || CM_OPTIONS->guard_align < CM_GRANULE;
    expect_crash_on(0, SI_KERNEL, false,
                    !tells     ? NULL
                    : is_loose ? "give up alignment"
                               : "outside the address space");

    /* A handler that gives up raises the signal, which then has no address of its own. */
    expect_crash_on(WILD, SEGV_MAPERR, true, NULL);
    expect_crash_on(0, SI_TKILL, false, tells ? "is SIGSEGV" : NULL);

    /* A fault inside a live block is the doing of the program's own mprotect. */
    const dropin_block *block = dropin_live_block(op->slot);
    if (block != NULL && block->size != 0)
        expect_crash_on((uintptr_t)block->bytes + (block->size - 1) * (op->mask % 2), SEGV_ACCERR,
                        true, NULL);
}
