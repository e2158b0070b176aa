/* Writes .eh_frame and its index. The numbers are from section 7.24 of DWARF 5, and from the
 * chapter "Exception Frames" of the Linux Standard Base. */
#include "driver/require.h"
#include "known/choices.h"
#include "os/registers.h"
#include "parsers/known_frames.h"
#include "stack/eh_frame.h"

#include <string.h>

enum { MOST_FUNCTIONS = 5, MOST_STEPS = 14, DEEPEST_STATE = 4, WORD = 8, SPACING = 1 << 20 };
enum { ABSOLUTE = 0, ULEB, U2, U4, U8, SLEB = 9, S2, S4, S8, FROM_HERE = 0x10, FROM_INDEX = 0x30 };

typedef struct row {
    uintptr_t from;
    bool is_readable;
    cm_frame_layout layout;
} row;

typedef struct function {
    uintptr_t begin;
    uintptr_t end;
    size_t fde;
    size_t row_count;
    row rows[MOST_STEPS + 1];
} function;

static _Alignas(8) uint8_t bytes[4096];
static size_t length;

static struct {
    size_t at;
    unsigned code_factor;
    int data_factor;
    unsigned return_register;
    unsigned encoding;
    bool has_data;
    cm_frame_layout initial;
} cie;

/* ---- Numbers ---- */

static void put(uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        bytes[length++] = (uint8_t)(value >> 8 * i);
}

static void put_unsigned(uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        put(value | 0x80, 1);
    put(value, 1);
}

static void put_signed(int64_t value)
{
    for (; value < -0x40 || value >= 0x40; value >>= 7)
        put((uint64_t)value | 0x80, 1);
    put((uint64_t)value & 0x7F, 1);
}

static void put_encoded(uint64_t value, unsigned encoding)
{
    if ((encoding & 0xF) == ULEB)
        put_unsigned(value);
    else if ((encoding & 0xF) == SLEB)
        put_signed((int64_t)value);
    else
        put(value, (encoding & 7) == ABSOLUTE ? WORD : (size_t)1 << ((encoding & 7) - 1));
}

static void put_block(size_t size)
{
    put_unsigned(size);
    while (size-- > 0)
        put(0x3F, 1); /* No instruction. */
}

static void end_record(size_t start)
{
    uint32_t size = (uint32_t)(length - start - sizeof size);
    memcpy(bytes + start, &size, sizeof size);
}

/* ---- Instructions ---- */

static unsigned choose_register(void)
{
    const unsigned registers[] = {CM_DWARF_FP, cie.return_register, CM_DWARF_SP, 3, 200};
    return FUZZ_ONE_OF(registers);
}

static void note_place(cm_frame_layout *layout, unsigned number, int64_t place)
{
    layout->fp_at = number == CM_DWARF_FP ? place : layout->fp_at;
    layout->return_address_at = number == cie.return_register ? place : layout->return_address_at;
    if (place != 0 && layout->saved_begin == layout->saved_end)
        layout->saved_begin = layout->saved_end = place;
    if (place != 0 && place < layout->saved_begin)
        layout->saved_begin = place;
    if (place != 0 && place + WORD > layout->saved_end)
        layout->saved_end = place + WORD;
}

static void save_register(cm_frame_layout *layout)
{
    unsigned number = choose_register();
    int64_t factor = fuzz_either() ? fuzz_pick(6) : fuzz_pick(256);
    unsigned form = fuzz_pick(3);
    if (form == 0 && number < 0x40)
        put(0x80 | number, 1);
    else
        put(form == 2 ? 0x11 : 0x05, 1), put_unsigned(number);
    if (form == 2)
        put_signed(factor -= 66);
    else
        put_unsigned((uint64_t)factor);
    note_place(layout, number, factor * cie.data_factor);
}

static void restore_register(cm_frame_layout *layout)
{
    unsigned number = choose_register();
    if (number < 0x40 && fuzz_either())
        put(0xC0 | number, 1);
    else
        put(0x06, 1), put_unsigned(number);
    if (number == CM_DWARF_FP)
        layout->fp_at = cie.initial.fp_at;
    if (number == cie.return_register)
        layout->return_address_at = cie.initial.return_address_at;
}

static void keep_register_elsewhere(cm_frame_layout *layout)
{
    enum { UNDEFINED = 0x07, SAME = 0x08, IN_REGISTER = 0x09, AT_EXPRESSION = 0x10, IS = 0x16 };
    static const unsigned opcodes[] = {UNDEFINED, SAME, IN_REGISTER, AT_EXPRESSION, IS};
    unsigned opcode = FUZZ_ONE_OF(opcodes);
    unsigned number = choose_register();
    put(opcode, 1), put_unsigned(number);
    if (opcode == IN_REGISTER)
        put_unsigned(0x3F);
    if (opcode >= AT_EXPRESSION)
        put_block(fuzz_pick(3));
    layout->outermost |= opcode == UNDEFINED && number == cie.return_register;
    note_place(layout, number, 0);
}

static void define_cfa(cm_frame_layout *layout)
{
    enum { BOTH = 0x0C, REGISTER, OFFSET, BOTH_FACTORED = 0x12, OFFSET_FACTORED };
    static const unsigned opcodes[] = {BOTH, REGISTER, OFFSET, BOTH_FACTORED, OFFSET_FACTORED};
    unsigned opcode = FUZZ_ONE_OF(opcodes);
    put(opcode, 1);
    if (opcode != OFFSET && opcode != OFFSET_FACTORED) {
        unsigned number = choose_register();
        put_unsigned(number);
        layout->cfa_kind = number == CM_DWARF_SP   ? CM_CFA_FROM_SP
                           : number == CM_DWARF_FP ? CM_CFA_FROM_FP
                                                   : CM_CFA_UNKNOWN;
    }
    if (opcode >= BOTH_FACTORED) {
        int64_t factor = (int64_t)fuzz_pick(256) - 128;
        put_signed(factor);
        layout->cfa_offset = factor * cie.data_factor;
    } else if (opcode != REGISTER) {
        layout->cfa_offset = (int64_t)fuzz_number();
        put_unsigned((uint64_t)layout->cfa_offset);
    }
}

static void define_cfa_by_expression(cm_frame_layout *layout)
{
    enum { FROM_REGISTER = 0x70, LOAD = 0x06, FROM_SP = 1, DOES_NOT_LOAD, GOES_ON };
    unsigned flaw = fuzz_pick(6);
    layout->cfa_offset = (int64_t)fuzz_number();
    layout->cfa_offset = fuzz_either() ? ~layout->cfa_offset : layout->cfa_offset;
    put(0x0F, 2);
    size_t start = length;
    put(FROM_REGISTER + (flaw == FROM_SP ? CM_DWARF_SP : CM_DWARF_FP), 1);
    put_signed(layout->cfa_offset);
    put(LOAD + (flaw == DOES_NOT_LOAD), 1 + (flaw == GOES_ON));
    bytes[start - 1] = (uint8_t)(length - start);
    layout->cfa_kind = flaw >= FROM_SP && flaw <= GOES_ON ? CM_CFA_UNKNOWN : CM_CFA_BEHIND_FP;
}

static void say_nothing(cm_frame_layout *layout)
{
    enum { NOTHING = 0, SIGNS_RETURN = 0x2D, SIZE_OF_ARGUMENTS };
    static const unsigned opcodes[] = {NOTHING, SIGNS_RETURN, SIZE_OF_ARGUMENTS};
    (void)layout;
    put(FUZZ_ONE_OF(opcodes), 1);
    if (bytes[length - 1] == SIZE_OF_ARGUMENTS)
        put_unsigned(0x3F);
}

static uintptr_t advance(void)
{
    static const unsigned most[] = {0x3F, 0xFF, 0x101, 0x101};
    unsigned form = fuzz_pick(4);
    unsigned steps = fuzz_either() ? most[form] : 1 + fuzz_pick(4);
    put(form == 0 ? 0x40 | steps : 1 + form, 1);
    put(steps, form == 0 ? 0 : (size_t)1 << (form - 1));
    return (uintptr_t)steps * cie.code_factor;
}

static void put_program(function *made)
{
    enum { ADVANCE, REMEMBER = 3, RECALL = 5, UNKNOWN = 6, KINDS = 16 };
    static void (*const changes[])(cm_frame_layout *) = {
        save_register, restore_register,         keep_register_elsewhere,
        define_cfa,    define_cfa_by_expression, say_nothing};
    row remembered[MOST_STEPS];
    size_t depth = 0;
    row now = {made->begin, true, cie.initial};
    now.layout.function = made->begin;
    bool goes_deep = fuzz_rarely();
    for (unsigned steps = fuzz_pick(MOST_STEPS + 1); steps > 0; steps--) {
        unsigned kind = fuzz_pick(goes_deep ? UNKNOWN : KINDS);
        if (kind < REMEMBER - 2U * goes_deep) {
            made->rows[made->row_count++] = now;
            now.from += advance();
        } else if (kind < RECALL) {
            put(0x0A, 1);
            remembered[depth++] = now;
            now.is_readable &= depth <= DEEPEST_STATE;
        } else if (kind == RECALL && depth > 0) {
            put(0x0B, 1);
            now.layout = remembered[--depth].layout;
        } else if (kind <= UNKNOWN && fuzz_pick(4) == 0) {
            put(kind == RECALL ? 0x0B : 0x17, 2);
            now.is_readable = false;
        } else {
            FUZZ_ONE_OF(changes)(&now.layout);
        }
    }
    made->rows[made->row_count++] = now;
}

/* ---- Records ---- */

static void put_augmentation(const char *letters)
{
    static const unsigned formats[] = {ABSOLUTE, ULEB, U2, U4, U8, SLEB, S2, S4, S8};
    put(0, 1);
    size_t start = length;
    for (; *letters != '\0'; letters++) {
        unsigned format = FUZZ_ONE_OF(formats);
        if (*letters != 'z' && *letters != 'S')
            put(*letters == 'R' ? cie.encoding : format, 1);
        if (*letters == 'P')
            put_encoded(1000, format);
    }
    bytes[start - 1] = (uint8_t)(length - start);
}

static void put_cie(bool functions_are_near)
{
    static const char *const augmentations[] = {"zR", "zPLR", "zRS", "zL", ""};
    static const unsigned encodings[] = {FROM_HERE | S4, FROM_HERE | S8, FROM_HERE | SLEB, ULEB,
                                         U8};
    const char *letters = FUZZ_ONE_OF(augmentations);
    bool is_old = fuzz_either();
    cie.at = length;
    cie.has_data = letters[0] == 'z';
    cie.encoding = functions_are_near ? FROM_HERE | S2 : FUZZ_ONE_OF(encodings);
    cie.encoding = strchr(letters, 'R') != NULL ? cie.encoding : ABSOLUTE;
    cie.code_factor = functions_are_near || fuzz_either() ? 1 : 4;
    cie.data_factor = fuzz_either() ? -8 : -4;
    cie.return_register = fuzz_rarely() ? 130 : 16;
    put(0, 8), put(is_old ? 1 : 3, 1);
    length += (size_t)sprintf((char *)bytes + length, "%s", letters) + 1;
    put_unsigned(cie.code_factor), put_signed(cie.data_factor);
    if (is_old)
        put(cie.return_register, 1);
    else
        put_unsigned(cie.return_register);
    if (cie.has_data)
        put_augmentation(letters);
    cie.initial = (cm_frame_layout){.cfa_kind = CM_CFA_UNKNOWN};
    for (unsigned steps = fuzz_pick(4); steps > 0; steps--)
        (steps == 2 ? define_cfa : save_register)(&cie.initial);
    end_record(cie.at);
}

static void put_fde(function *made)
{
    enum { SIZE = 4000 }; /* Above all that the program advances by. */
    made->fde = length;
    put(0, 4), put(length - cie.at, 4);
    put_encoded(made->begin - (cie.encoding >= FROM_HERE ? (uintptr_t)bytes + length : 0),
                cie.encoding);
    put_encoded((uint64_t)SIZE * cie.code_factor, cie.encoding);
    if (cie.has_data)
        put_block(fuzz_pick(2));
    put_program(made);
    made->end = made->begin + (uintptr_t)SIZE * cie.code_factor;
    end_record(made->fde);
}

static void put_index(const function *functions, size_t count, bool is_known)
{
    length += -length % 4;
    uintptr_t index = (uintptr_t)bytes + length;
    unsigned flaw = is_known ? 2 : fuzz_pick(2);
    unsigned count_format = fuzz_either() ? U4 : U8;
    put(flaw == 0 ? 2 : 1, 1), put(FROM_HERE | S8, 1), put(count_format, 1);
    put(FROM_INDEX | (flaw == 1 ? S8 : S4), 1);
    put(0, 8), put_encoded(count, count_format);
    for (size_t i = 0; i < count; i++)
        put(functions[i].begin - index, 4), put((uintptr_t)bytes + functions[i].fde - index, 4);
}

/* ---- Reading back ---- */

static void expect_row(const cm_module *module, uintptr_t address, const row *expected)
{
    cm_frame_layout found;
    REQUIRE(cm_frame_layout_at(module, address, &found) == expected->is_readable);
    const cm_frame_layout *known = &expected->layout;
    if (!expected->is_readable)
        return;
    REQUIRE(found.function == known->function && found.outermost == known->outermost);
    REQUIRE(found.cfa_kind == known->cfa_kind && found.cfa_offset == known->cfa_offset);
    REQUIRE(found.fp_at == known->fp_at && found.return_address_at == known->return_address_at);
    REQUIRE(found.saved_begin == known->saved_begin && found.saved_end == known->saved_end);
}

static void expect_function(const cm_module *module, const function *made, bool is_readable)
{
    const row none = {0};
    expect_row(module, made->begin - 1, &none);
    expect_row(module, made->end, &none);
    for (size_t i = 0; i < made->row_count; i++) {
        uintptr_t end = i + 1 < made->row_count ? made->rows[i + 1].from : made->end;
        expect_row(module, made->rows[i].from, is_readable ? &made->rows[i] : &none);
        expect_row(module, end - 1, is_readable ? &made->rows[i] : &none);
    }
}

void fuzz_check_known_tables(void)
{
    static function functions[MOST_FUNCTIONS];
    size_t count = 1 + fuzz_pick(MOST_FUNCTIONS);
    bool are_near = fuzz_rarely();
    length = 0;
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || fuzz_either())
            put_cie(are_near);
        functions[i].begin = (uintptr_t)bytes + (i - 2) * (are_near ? 8192 : SPACING);
        functions[i].row_count = 0;
        put_fde(&functions[i]);
    }
    cm_module module = {.begin = (uintptr_t)bytes, .eh_frame = bytes};
    bool is_readable = true;
    if (fuzz_either()) {
        is_readable = !fuzz_rarely();
        module.eh_frame_index = bytes + length + -length % 4;
        put_index(functions, count, is_readable);
    } else if (fuzz_either()) {
        put(0, 4);
    }
    module.end = (uintptr_t)bytes + length;
    for (size_t i = 0; i < count; i++)
        expect_function(&module, &functions[i], is_readable);
}
