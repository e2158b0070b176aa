/* Target `frames`: the input is a module's call frame information, after two 16-bit offsets into
 * it: an address to look up, which is signed, and .eh_frame. If the second is 0, the module starts
 * with an .eh_frame_hdr instead.
 *
 * The input is also a chain of real calls, which must unwind as libgcc has it, and the choices for
 * tables and a stack whose layouts are known. */
#include "driver/require.h"
#include "driver/target.h"
#include "known/choices.h"
#include "parsers/known_frames.h"
#include "parsers/real_stacks.h"
#include "stack/eh_frame.h"

#include <string.h>

enum { OFFSETS_SIZE = 4, LEAST_INDEX_SIZE = 4, ADDRESSES_TRIED = 24 };

static bool is_among_saved(const cm_frame_layout *layout, int64_t place)
{
    return place == 0 || (layout->saved_begin <= place && place < layout->saved_end);
}

static void look_up(const cm_module *module, uintptr_t address)
{
    cm_frame_layout layout;
    if (!cm_frame_layout_at(module, address, &layout))
        return;
    REQUIRE(layout.cfa_kind <= CM_CFA_UNKNOWN);
    REQUIRE(layout.saved_begin <= layout.saved_end);
    REQUIRE(is_among_saved(&layout, layout.fp_at));
    REQUIRE(is_among_saved(&layout, layout.return_address_at));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_unwind_real_stack(data, size);
    fuzz_check_cases(data, size, fuzz_check_known_tables, 7);
    fuzz_check_cases(data, size, fuzz_check_known_stack, 7);
    if (size < OFFSETS_SIZE + LEAST_INDEX_SIZE)
        return 0;
    int16_t address = (int16_t)(data[0] | data[1] << 8);
    size_t eh_frame = (size_t)(data[2] | data[3] << 8);
    size -= OFFSETS_SIZE;
    uint8_t *bytes = malloc(size);
    REQUIRE(bytes != NULL);
    memcpy(bytes, data + OFFSETS_SIZE, size);
    cm_module module = {.begin = (uintptr_t)bytes,
                        .end = (uintptr_t)bytes + size,
                        .eh_frame_index = eh_frame == 0 ? bytes : NULL,
                        .eh_frame = bytes + eh_frame % size};
    for (uintptr_t step = 0; step < ADDRESSES_TRIED; step++)
        look_up(&module, module.begin + (uintptr_t)address + step * step);
    free(bytes);
    return 0;
}
