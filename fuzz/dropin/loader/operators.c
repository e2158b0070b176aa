/* Modules replace C++'s operators, or bind them elsewhere. A call that may have come through such
 * an operator must be excused, and no other. */
#include "driver/require.h"
#include "dropin/loader/loader.h"
#include "known/choices.h"
#include "malloc/api/other_operators.h"

#include <string.h>

static bool has_other_operators(const loaded_module *module)
{
    /* Only the runtime is trusted not to have inlined the operators that it defines. */
    if (module->operators == DEFINES_BUT_BINDS_OURS && loader_is_cxx_runtime(module))
        return false;
    return !module->is_own && module->operators >= DEFINES_BUT_BINDS_OURS;
}

static uint8_t *emit(uint8_t *at, const char *code, const void *target)
{
    at = mempcpy(at, code, strlen(code));
    if (target == NULL)
        return at;
    int32_t displacement = (int32_t)((const uint8_t *)target - (at + sizeof displacement));
    return mempcpy(at, &displacement, sizeof displacement);
}

/* Writes a call for x86-64, and returns its return address. */
static uintptr_t write_call(image *file, bool *reaches_ours)
{
    enum { THROUGH_TABLE, THROUGH_STUB, DIRECT, THROUGH_REGISTER, FORMS };
    uint8_t *stub = file->code + (fuzz_either() ? 128 : 0);
    uint8_t *call = file->code + 64;
    unsigned form = fuzz_pick(FORMS);
    *reaches_ours = fuzz_either();
    file->imports[2] = *reaches_ours ? (uintptr_t)write_call : (uintptr_t)file->code;
    memset(file->code, 0x90, sizeof file->code);
    uint8_t *jump = emit(stub, fuzz_either() ? "\xf3\x0f\x1e\xfa" : "", NULL);
    if (form != DIRECT)
        emit(jump, fuzz_either() ? "\xf2\xff\x25" : "\xff\x25", &file->imports[2]);
#ifdef __x86_64__
    *reaches_ours &= form <= THROUGH_STUB;
#else
    *reaches_ours = false;
#endif
    if (form == THROUGH_REGISTER)
        return (uintptr_t)emit(call, "\xff\xd0", NULL);
    return (uintptr_t)(form == THROUGH_TABLE ? emit(call, "\xff\x15", &file->imports[2])
                                             : emit(call, "\xe8", stub));
}

void fuzz_check_other_operators(void)
{
    bool any_others = false;
    for (size_t i = 0; i < loader.count; i++)
        any_others |= has_other_operators(&loader.modules[i]);
    for (size_t i = 0; i < loader.count; i++) {
        const loaded_module *module = &loader.modules[(i + fuzz_pick(2)) % loader.count];
        bool reaches_ours = false;
        uintptr_t caller = write_call(module->image, &reaches_ours);
        REQUIRE(cm_may_be_from_an_operator(caller) ==
                (has_other_operators(module) || loader_is_cxx_runtime(module) ||
                 (any_others && !reaches_ours)));
    }
    /* What one library has made may be freed after it has gone. */
    loader.count = (size_t)(loader_own_module() - loader.modules) + 1;
    REQUIRE(cm_may_be_from_an_operator(0) == any_others);
    REQUIRE(cm_may_be_from_an_operator((uintptr_t)loader.modules[0].image->sections));
}
