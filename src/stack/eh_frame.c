/* The formats are those of the Linux Standard Base ("Exception Frames") and of
 * DWARF ("Call Frame Information"). A function has an FDE, which shares a CIE with
 * others; each holds a program that builds the frame's layout row by row. */
#include "stack/eh_frame.h"

#include "os/registers.h"

enum { /* How a pointer is stored. */
       PE_NATIVE = 0x00,
       PE_ULEB128 = 0x01,
       PE_UDATA2 = 0x02,
       PE_UDATA4 = 0x03,
       PE_UDATA8 = 0x04,
       PE_SLEB128 = 0x09,
       PE_SDATA2 = 0x0A,
       PE_SDATA4 = 0x0B,
       PE_SDATA8 = 0x0C,
       PE_FORMAT = 0x0F,
       PE_PCREL = 0x10,
       PE_DATAREL = 0x30,
       PE_BASE = 0x70,
};

enum {
    CFA_NOP = 0x00,
    CFA_ADVANCE_LOC1 = 0x02,
    CFA_ADVANCE_LOC2 = 0x03,
    CFA_ADVANCE_LOC4 = 0x04,
    CFA_OFFSET_EXTENDED = 0x05,
    CFA_RESTORE_EXTENDED = 0x06,
    CFA_UNDEFINED = 0x07,
    CFA_SAME_VALUE = 0x08,
    CFA_REGISTER = 0x09,
    CFA_REMEMBER_STATE = 0x0A,
    CFA_RESTORE_STATE = 0x0B,
    CFA_DEF_CFA = 0x0C,
    CFA_DEF_CFA_REGISTER = 0x0D,
    CFA_DEF_CFA_OFFSET = 0x0E,
    CFA_DEF_CFA_EXPRESSION = 0x0F,
    CFA_EXPRESSION = 0x10,
    CFA_OFFSET_EXTENDED_SF = 0x11,
    CFA_DEF_CFA_SF = 0x12,
    CFA_DEF_CFA_OFFSET_SF = 0x13,
    CFA_VAL_EXPRESSION = 0x16,
    CFA_NEGATE_RA_STATE = 0x2D,
    CFA_GNU_ARGS_SIZE = 0x2E,
    /* These three have an operand in their low bits. */
    CFA_ADVANCE_LOC = 0x40,
    CFA_OFFSET = 0x80,
    CFA_RESTORE = 0xC0,
    CFA_OPERAND = 0x3F,
};

enum { OP_DEREF = 0x06, OP_BREG0 = 0x70, MAX_REMEMBERED = 4 };

/* ---- Bytes ---- */

/* Reading past the end yields zeros and sets `failed`. */
typedef struct reader {
    const uint8_t *at;
    const uint8_t *end;
    bool failed;
} reader;

static reader take(reader *from, uint64_t size)
{
    if (from->failed || size > (uint64_t)(from->end - from->at)) {
        from->failed = true;
        return *from;
    }
    from->at += size;
    return (reader){from->at - size, from->at, false};
}

/* Both supported processors are little-endian. */
static uint64_t read_fixed(reader *from, size_t size)
{
    reader bytes = take(from, size);
    uint64_t value = 0;
    for (size_t i = 0; i < size && !bytes.failed; i++)
        value |= (uint64_t)bytes.at[i] << (8 * i);
    return value;
}

static uint64_t read_leb128(reader *from, bool is_signed)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint64_t byte = read_fixed(from, 1);
        value |= (byte & 0x7F) << shift;
        if (byte < 0x80)
            return is_signed && byte >= 0x40 && shift < 57 ? value | UINT64_MAX << (shift + 7)
                                                           : value;
    }
    from->failed = true;
    return 0;
}

static uint64_t read_unsigned(reader *from)
{
    return read_leb128(from, false);
}

static uint64_t read_number(reader *from, unsigned encoding)
{
    switch (encoding & PE_FORMAT) {
    case PE_NATIVE:
    case PE_UDATA8:
    case PE_SDATA8:
        return read_fixed(from, 8);
    case PE_UDATA4:
        return read_fixed(from, 4);
    case PE_SDATA4:
        return (uint64_t)(int32_t)read_fixed(from, 4);
    case PE_UDATA2:
        return read_fixed(from, 2);
    case PE_SDATA2:
        return (uint64_t)(int16_t)read_fixed(from, 2);
    case PE_ULEB128:
    case PE_SLEB128:
        return read_leb128(from, (encoding & PE_FORMAT) == PE_SLEB128);
    default:
        from->failed = true;
        return 0;
    }
}

static uintptr_t read_pointer(reader *from, unsigned encoding)
{
    uintptr_t base = (encoding & PE_BASE) == PE_PCREL ? (uintptr_t)from->at : 0;
    return base + (uintptr_t)read_number(from, encoding);
}

/* The body of the CIE or FDE at `start`. */
static reader read_record(const cm_module *module, const uint8_t *start)
{
    reader rest = {start, (const uint8_t *)module->end,
                   (uintptr_t)start < module->begin || (uintptr_t)start >= module->end};
    return take(&rest, read_fixed(&rest, 4));
}

/* ---- Records ---- */

typedef struct common_entry {
    uint64_t code_alignment;
    uint64_t data_alignment;
    uint64_t return_register;
    unsigned pointer_encoding;
    bool has_augmentation;
    reader program;
} common_entry;

/* The last FDE that starts at or before `address`, from the linker's sorted table. */
static const uint8_t *find_fde(const cm_module *module, uintptr_t address)
{
    const uint8_t *index = module->eh_frame_index;
    if (index[0] != 1 || index[3] != (PE_DATAREL | PE_SDATA4))
        return NULL;
    reader header = {index + 4, (const uint8_t *)module->end, false};
    read_number(&header, index[1]);
    size_t count = (uint32_t)read_number(&header, index[2]);
    const struct {
        int32_t function;
        int32_t fde;
    } *table = (const void *)header.at;
    if (take(&header, count * sizeof *table).failed || count == 0 ||
        (uintptr_t)table % sizeof table->fde != 0)
        return NULL;
    intptr_t wanted = (intptr_t)(address - (uintptr_t)index);
    for (; count > 1; count -= count / 2)
        table += table[count / 2].function <= wanted ? count / 2 : 0;
    return index + table->fde;
}

static bool read_cie(reader body, common_entry *cie)
{
    bool is_cie = read_fixed(&body, 4) == 0;
    uint64_t version = read_fixed(&body, 1);
    const uint8_t *letters = body.at;
    while (read_fixed(&body, 1) != 0)
        continue;
    *cie = (common_entry){.code_alignment = read_unsigned(&body)};
    cie->data_alignment = read_leb128(&body, true);
    cie->return_register = version == 1 ? read_fixed(&body, 1) : read_unsigned(&body);
    if (!is_cie || body.failed || (letters[0] != 'z' && letters[0] != '\0'))
        return false;
    cie->has_augmentation = letters[0] == 'z';
    reader data = take(&body, cie->has_augmentation ? read_unsigned(&body) : 0);
    for (; *letters != '\0'; letters++) {
        if (*letters == 'R')
            cie->pointer_encoding = (unsigned)read_fixed(&data, 1);
        else if (*letters == 'P')
            read_number(&data, (unsigned)read_fixed(&data, 1));
        else if (*letters == 'L')
            read_fixed(&data, 1);
    }
    cie->program = body;
    return !data.failed;
}

/* The FDE that covers `address`, by reading them all: gcc -static and musl-gcc ask the linker for
 * no table. */
static const uint8_t *search_fdes(const cm_module *module, uintptr_t address)
{
    const uint8_t *known_cie = NULL;
    common_entry cie = {0};
    for (const uint8_t *start = module->eh_frame; start != NULL;) {
        reader body = read_record(module, start);
        if (body.failed || body.at == body.end)
            break;
        const uint8_t *cie_field = body.at;
        const uint8_t *own_cie = cie_field - read_fixed(&body, 4);
        if (own_cie != cie_field && own_cie != known_cie)
            known_cie = read_cie(read_record(module, own_cie), &cie) ? own_cie : NULL;
        if (own_cie == known_cie) {
            uintptr_t function = read_pointer(&body, cie.pointer_encoding);
            if (address - function < read_number(&body, cie.pointer_encoding))
                return start;
        }
        start = body.end;
    }
    return NULL;
}

/* ---- Programs ---- */

typedef struct machine {
    const common_entry *cie;
    uint64_t location;
    cm_frame_layout row;
    cm_frame_layout initial;
    cm_frame_layout remembered[MAX_REMEMBERED];
    size_t remembered_count;
} machine;

static int64_t scaled(const machine *state, uint64_t factor)
{
    return (int32_t)(factor * state->cie->data_alignment);
}

static void set_place(machine *state, uint64_t reg, int64_t place)
{
    cm_frame_layout *row = &state->row;
    if (reg == CM_DWARF_FP)
        row->fp_at = place;
    if (reg == state->cie->return_register)
        row->return_address_at = place;
    if (place == 0)
        return;
    int64_t end = place + (int64_t)sizeof(uintptr_t);
    bool first = row->saved_begin == row->saved_end;
    row->saved_begin = first || place < row->saved_begin ? place : row->saved_begin;
    row->saved_end = first || end > row->saved_end ? end : row->saved_end;
}

static void restore_place(machine *state, uint64_t reg)
{
    if (reg == CM_DWARF_FP)
        state->row.fp_at = state->initial.fp_at;
    if (reg == state->cie->return_register)
        state->row.return_address_at = state->initial.return_address_at;
}

static void set_cfa_register(machine *state, uint64_t reg)
{
    state->row.cfa_kind = reg == CM_DWARF_FP ? CM_CFA_FROM_FP : CM_CFA_UNKNOWN;
    if (reg == CM_DWARF_SP)
        state->row.cfa_kind = CM_CFA_FROM_SP;
}

/* Knows the one expression that compilers emit: load from fp + offset. */
static void set_cfa_expression(machine *state, reader expression)
{
    bool from_fp = read_fixed(&expression, 1) == OP_BREG0 + CM_DWARF_FP;
    state->row.cfa_offset = (int64_t)read_leb128(&expression, true);
    bool loads = read_fixed(&expression, 1) == OP_DEREF && expression.at == expression.end;
    state->row.cfa_kind = from_fp && loads ? CM_CFA_BEHIND_FP : CM_CFA_UNKNOWN;
}

/* The instructions whose first operand is a register. */
static bool step_on_register(machine *state, reader *program, unsigned opcode)
{
    uint64_t reg = read_unsigned(program);
    switch (opcode) {
    case CFA_OFFSET_EXTENDED:
    case CFA_OFFSET_EXTENDED_SF:
        set_place(state, reg, scaled(state, read_leb128(program, opcode != CFA_OFFSET_EXTENDED)));
        return true;
    case CFA_RESTORE_EXTENDED:
        restore_place(state, reg);
        return true;
    case CFA_UNDEFINED:
        state->row.outermost |= reg == state->cie->return_register;
        break;
    case CFA_SAME_VALUE:
        break;
    case CFA_REGISTER:
        read_unsigned(program);
        break;
    case CFA_EXPRESSION:
    case CFA_VAL_EXPRESSION:
        take(program, read_unsigned(program));
        break;
    case CFA_DEF_CFA:
        state->row.cfa_offset = (int64_t)read_unsigned(program);
        set_cfa_register(state, reg);
        return true;
    case CFA_DEF_CFA_SF:
        state->row.cfa_offset = scaled(state, read_leb128(program, true));
        set_cfa_register(state, reg);
        return true;
    case CFA_DEF_CFA_REGISTER:
        set_cfa_register(state, reg);
        return true;
    default:
        return false;
    }
    set_place(state, reg, 0);
    return true;
}

static bool step(machine *state, reader *program)
{
    unsigned opcode = (unsigned)read_fixed(program, 1);
    unsigned operand = opcode & CFA_OPERAND;
    switch (opcode > CFA_OPERAND ? opcode - operand : opcode) {
    case CFA_NOP:
    case CFA_NEGATE_RA_STATE:
        return true;
    case CFA_ADVANCE_LOC:
        state->location += operand * state->cie->code_alignment;
        return true;
    case CFA_ADVANCE_LOC1:
    case CFA_ADVANCE_LOC2:
    case CFA_ADVANCE_LOC4:
        state->location += read_fixed(program, (size_t)1 << (opcode - CFA_ADVANCE_LOC1)) *
                           state->cie->code_alignment;
        return true;
    case CFA_OFFSET:
        set_place(state, operand, scaled(state, read_unsigned(program)));
        return true;
    case CFA_RESTORE:
        restore_place(state, operand);
        return true;
    case CFA_REMEMBER_STATE:
        if (state->remembered_count == MAX_REMEMBERED)
            return false;
        state->remembered[state->remembered_count++] = state->row;
        return true;
    case CFA_RESTORE_STATE:
        if (state->remembered_count == 0)
            return false;
        state->row = state->remembered[--state->remembered_count];
        return true;
    case CFA_DEF_CFA_OFFSET:
        state->row.cfa_offset = (int64_t)read_unsigned(program);
        return true;
    case CFA_DEF_CFA_OFFSET_SF:
        state->row.cfa_offset = scaled(state, read_leb128(program, true));
        return true;
    case CFA_DEF_CFA_EXPRESSION:
        set_cfa_expression(state, take(program, read_unsigned(program)));
        return true;
    case CFA_GNU_ARGS_SIZE:
        read_unsigned(program);
        return true;
    default:
        return step_on_register(state, program, opcode);
    }
}

static bool run(machine *state, reader program, uintptr_t address)
{
    while (!program.failed && program.at < program.end && state->location <= address)
        if (!step(state, &program))
            return false;
    return !program.failed;
}

bool cm_frame_layout_at(const cm_module *module, uintptr_t address, cm_frame_layout *layout)
{
    const uint8_t *start =
        module->eh_frame_index != NULL ? find_fde(module, address) : search_fdes(module, address);
    if (start == NULL)
        return false;
    reader fde = read_record(module, start);
    const uint8_t *cie_field = fde.at;
    common_entry cie;
    if (!read_cie(read_record(module, cie_field - read_fixed(&fde, 4)), &cie))
        return false;
    uintptr_t function = read_pointer(&fde, cie.pointer_encoding);
    if (address - function >= read_number(&fde, cie.pointer_encoding))
        return false;
    if (cie.has_augmentation)
        take(&fde, read_unsigned(&fde));

    machine state = {.cie = &cie, .location = function};
    state.row = (cm_frame_layout){.function = function, .cfa_kind = CM_CFA_UNKNOWN};
    if (!run(&state, cie.program, address))
        return false;
    state.initial = state.row;
    if (!run(&state, fde, address))
        return false;
    *layout = state.row;
    return true;
}
