#include "os/operands.h"

#include "os/probe.h"
#include "os/registers.h"

#include <string.h>

#if defined(__x86_64__) && defined(__LP64__)

enum { LONGEST_INSTRUCTION = 15, RSP = 4, RBP = 5, RSI = 6, RDI = 7 };
enum { REX_BASE = 1, REX_INDEX = 2 };

/* By its number in an instruction. */
static cm_operand register_operand(const ucontext_t *context, unsigned number)
{
    static const char *const names[] = {CM_REGISTER_NAMES, "rsp"};
    static const unsigned char places[] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP,
                                           REG_RSI, REG_RDI, REG_R8,  REG_R9,  REG_R10, REG_R11,
                                           REG_R12, REG_R13, REG_R14, REG_R15};
    return (cm_operand){(uintptr_t)context->uc_mcontext.gregs[places[number]],
                        names[places[number]]};
}

static bool is_prefix(unsigned char byte)
{
    static const unsigned char prefixes[] = {0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65,
                                             0x66, 0x67, 0xF0, 0xF2, 0xF3};
    return memchr(prefixes, byte, sizeof prefixes) != NULL;
}

/* Steps to the opcode's last byte. `*rex` gets the bits that extend the base and the index. */
static const unsigned char *skip_to_opcode(const unsigned char *at, unsigned *rex)
{
    if ((*at & 0xF0) == 0x40)
        *rex = *at++;
    if (*at == 0xC4 || *at == 0x62) /* The long VEX, and EVEX. */
        *rex = ~(unsigned)at[1] >> 5;
    switch (*at) {
    case 0xC5:
        return at + 2;
    case 0xC4:
        return at + 3;
    case 0x62:
        return at + 4;
    case 0x0F:
        return at + (at[1] == 0x38 || at[1] == 0x3A ? 2 : 1);
    default:
        return at;
    }
}

/* `modrm` is the byte after the opcode. `*address` gets what the operands add up to. */
static size_t read_modrm(const ucontext_t *context, const unsigned char *modrm, unsigned rex,
                         cm_operand *operands, uintptr_t *address)
{
    size_t count = 0;
    unsigned mode = *modrm >> 6;
    unsigned base = *modrm & 7U;
    const unsigned char *next = modrm + 1;
    if (mode != 3 && base == RSP) {
        unsigned index = (*next >> 3 & 7U) + (rex & REX_INDEX ? 8 : 0);
        if (index != RSP) {
            operands[count] = register_operand(context, index);
            *address = operands[count++].value << (*next >> 6);
        }
        base = *next++ & 7U;
    }
    if (mode == 0 && base == RBP) /* There is no base. */
        return count;
    operands[count] = register_operand(context, base + (rex & REX_BASE ? 8 : 0));
    int32_t offset;
    memcpy(&offset, next, sizeof offset);
    *address += operands[count++].value + (uintptr_t)(mode == 2   ? offset
                                                      : mode == 1 ? (int8_t)offset
                                                                  : 0);
    return count;
}

size_t cm_address_operands(const void *context, cm_operand operands[CM_MOST_OPERANDS])
{
    unsigned char code[2 * LONGEST_INSTRUCTION] = {0};
    uintptr_t pc = (uintptr_t)((const ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
    for (size_t i = 0; i < LONGEST_INSTRUCTION && cm_is_readable(pc + i, pc + i + 1); i++)
        code[i] = cm_peek_byte(pc + i);
    const unsigned char *start = code;
    while (is_prefix(*start))
        start++;
    unsigned rex = 0;
    const unsigned char *opcode = skip_to_opcode(start, &rex);
    bool one_byte = opcode == start || (opcode == start + 1 && (*start & 0xF0) == 0x40);
    if (one_byte && *opcode >= 0xA4 && *opcode <= 0xAF) { /* movs, stos and their like. */
        operands[0] = register_operand(context, RSI);
        operands[1] = register_operand(context, RDI);
        return 2;
    }
    uintptr_t address = 0;
    size_t count = read_modrm(context, opcode + 1, rex, operands, &address);
    unsigned operation = opcode[1] >> 3 & 7U;
    bool jumps = one_byte && *opcode == 0xFF && (operation == 2 || operation == 4);
    if (jumps && opcode[1] >> 6 != 3 && address != 0 && address % sizeof address == 0 &&
        cm_is_readable(address, address + sizeof address))
        operands[count++] = (cm_operand){.value = cm_peek_word(address)};
    return count;
}

#else

size_t cm_address_operands(const void *context, cm_operand operands[CM_MOST_OPERANDS])
{
    (void)context;
    (void)operands;
    return 0;
}

#endif
