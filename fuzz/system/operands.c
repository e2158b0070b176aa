/* An instruction is encoded from known parts, as chapter 2 of volume 2 of Intel's manual has it.
 * The registers that make up its address must be read back. */
#include "os/operands.h"
#include "driver/require.h"
#include "known/choices.h"
#include "os/registers.h"
#include "system/cases.h"

#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#ifdef __x86_64__

enum { RSP = 4, RBP = 5, RSI = 6, RDI = 7, REGISTERS = 16, NONE = REGISTERS, PAGE = 4096 };
enum { LONGEST = 15, NO_DISPLACEMENT = 0, SHORT, LONG, DIRECT };

typedef enum family { PLAIN, JUMP, STRING, ESCAPED, VEX_SHORT, VEX_LONG, EVEX, FAMILIES } family;

static const struct {
    int place;
    const char *name;
} registers[REGISTERS] = {{REG_RAX, "rax"}, {REG_RCX, "rcx"}, {REG_RDX, "rdx"}, {REG_RBX, "rbx"},
                          {REG_RSP, "rsp"}, {REG_RBP, "rbp"}, {REG_RSI, "rsi"}, {REG_RDI, "rdi"},
                          {REG_R8, "r8"},   {REG_R9, "r9"},   {REG_R10, "r10"}, {REG_R11, "r11"},
                          {REG_R12, "r12"}, {REG_R13, "r13"}, {REG_R14, "r14"}, {REG_R15, "r15"}};

typedef struct instruction {
    family kind;
    unsigned base; /* These two may be NONE. */
    unsigned index;
    unsigned scale;
    unsigned mode;
    unsigned operation; /* The middle field of the ModR/M byte. */
    int32_t displacement;
    uint8_t code[LONGEST];
    size_t length;
} instruction;

static void emit(instruction *made, unsigned byte)
{
    made->code[made->length++] = (uint8_t)byte;
}

static void emit_opcode(instruction *made)
{
    static const uint8_t plain[] = {0x8B, 0x89, 0x03, 0x8D, 0xC7, 0xFE};
    static const uint8_t strings[] = {0xA4, 0xA5, 0xAA, 0xAF};
    /* Those after an escape mean something else than on their own. */
    static const uint8_t escaped[] = {0x10, 0xA4, 0xAF, 0xFF};
    unsigned extension = made->base / 8 % 2 | made->index / 8 % 2 << 1 | fuzz_pick(2) << 2;
    if (made->kind <= ESCAPED && (extension != 0 || fuzz_either()))
        emit(made, 0x40 | fuzz_pick(2) << 3 | extension);
    if (made->kind == ESCAPED) {
        emit(made, 0x0F);
        if (fuzz_either())
            emit(made, fuzz_either() ? 0x38 : 0x3A);
    } else if (made->kind == VEX_SHORT) {
        emit(made, 0xC5), emit(made, 0xF8);
    } else if (made->kind >= VEX_LONG) {
        emit(made, made->kind == EVEX ? 0x62 : 0xC4), emit(made, ~extension << 5 | 1);
        emit(made, 0x7C);
        if (made->kind == EVEX)
            emit(made, 0x48);
    }
    emit(made, made->kind == PLAIN    ? FUZZ_ONE_OF(plain)
               : made->kind == JUMP   ? 0xFF
               : made->kind == STRING ? FUZZ_ONE_OF(strings)
                                      : FUZZ_ONE_OF(escaped));
}

static void emit_address(instruction *made)
{
    unsigned base = made->base == NONE ? RBP : made->base % 8;
    bool has_sib = made->mode != DIRECT && (made->index != NONE || base == RSP || fuzz_rarely());
    emit(made, made->mode << 6 | made->operation << 3 | (has_sib ? RSP : base));
    if (has_sib)
        emit(made, made->scale << 6 | (made->index == NONE ? RSP : made->index % 8) << 3 | base);
    size_t size = made->mode == SHORT ? 1 : made->mode == LONG || made->base == NONE ? 4 : 0;
    for (size_t i = 0; i < size; i++)
        emit(made, (uint32_t)made->displacement >> 8 * i);
}

static instruction choose_instruction(void)
{
    static const uint8_t prefixes[] = {0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65,
                                       0x66, 0x67, 0xF0, 0xF2, 0xF3};
    instruction made = {.kind = fuzz_either() ? JUMP : (family)fuzz_pick(FAMILIES)};
    unsigned reach = made.kind == VEX_SHORT ? 8 : REGISTERS;
    made.mode = fuzz_pick(4);
    made.base = fuzz_pick(reach);
    made.index = fuzz_pick(reach);
    if (made.index == RSP || made.index == made.base || made.mode == DIRECT || fuzz_either())
        made.index = NONE;
    if (made.mode == NO_DISPLACEMENT && made.base % 8 == RBP)
        made.base = NONE;
    made.scale = fuzz_pick(4);
    made.operation = fuzz_either() ? 2 + 2 * fuzz_pick(2) : fuzz_pick(8);
    if (made.mode == SHORT || made.mode == LONG)
        made.displacement = ((int32_t)fuzz_pick(256) - 128) * (made.mode == LONG ? 70001 : 1);
    for (unsigned count = fuzz_pick(4); count > 0; count--)
        emit(&made, FUZZ_ONE_OF(prefixes));
    emit_opcode(&made);
    if (made.kind != STRING)
        emit_address(&made);
    return made;
}

static const cm_operand *expect_register(const cm_operand *found, const greg_t *saved,
                                         unsigned number)
{
    if (number == NONE)
        return found;
    REQUIRE(found->value == (uintptr_t)saved[registers[number].place]);
    REQUIRE(found->register_name != NULL &&
            strcmp(found->register_name, registers[number].name) == 0);
    return found + 1;
}

/* After a call through a bad pointer, the walk of the stack starts at the caller. */
static void check_first_frame(ucontext_t *context)
{
    enum { PAGE_FAULT = 14, FETCH = 16 };
    _Alignas(16) const uintptr_t stack[] = {0x1111, 0x2222};
    greg_t *saved = context->uc_mcontext.gregs;
    unsigned difference = fuzz_pick(6);
    saved[REG_TRAPNO] = PAGE_FAULT - (difference == 0);
    saved[REG_ERR] = difference == 1 ? FETCH - 1 : FETCH;
    saved[REG_CR2] = saved[REG_RIP] + (difference == 2);
    saved[REG_RSP] = (greg_t)&stack[difference != 3];
    bool is_bad_call = difference > 3;
    cm_registers found = cm_registers_of(context);
    REQUIRE(found.pc == (is_bad_call ? stack[1] : (uintptr_t)saved[REG_RIP] + 1));
    REQUIRE(found.sp == (uintptr_t)saved[REG_RSP] + is_bad_call * sizeof *stack);
    REQUIRE(found.fp == (uintptr_t)saved[REG_RBP]);
}

static void check_an_instruction(void)
{
    static uint8_t *page;
    if (page == NULL) {
        page = mmap(NULL, 2UL * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        REQUIRE(page != MAP_FAILED && mprotect(page, PAGE, PROT_READ | PROT_WRITE) == 0);
        memset(page, 0x77, PAGE);
    }
    instruction made = choose_instruction();
    ucontext_t context;
    memset(&context, 0, sizeof context);
    greg_t *saved = context.uc_mcontext.gregs;
    for (size_t i = 0; i < REGISTERS; i++)
        saved[registers[i].place] = 8 + 8 * (greg_t)i;
    saved[REG_RIP] = (greg_t)memcpy(page + PAGE - made.length, made.code, made.length);

    /* A call reads its target from memory, if that is there and aligned. */
    const uint8_t *places[] = {page + 64, page + 64, page + 65, page + PAGE, NULL};
    const uint8_t *address = FUZZ_ONE_OF(places);
    uintptr_t target = fuzz_number();
    memcpy(page + 64, &target, sizeof target);
    greg_t scaled = made.index != NONE ? saved[registers[made.index].place] << made.scale : 0;
    if (made.base != NONE)
        saved[registers[made.base].place] = (greg_t)address - scaled - made.displacement;

    cm_operand found[CM_MOST_OPERANDS] = {{0}};
    const cm_operand *end = found + cm_address_operands(&context, found);
    const cm_operand *next = expect_register(found, saved, made.kind == STRING ? RSI : made.index);
    next = expect_register(next, saved, made.kind == STRING ? RDI : made.base);
    if (made.kind == JUMP && (made.operation == 2 || made.operation == 4) && made.mode != DIRECT &&
        made.base != NONE && address == page + 64) {
        REQUIRE(next->value == target && next->register_name == NULL);
        next++;
    }
    REQUIRE(next == end);
    check_first_frame(&context);
}

void fuzz_check_operands(void)
{
    for (unsigned left = 16; left > 0; left--)
        check_an_instruction();
}

#else

void fuzz_check_operands(void)
{
    cm_operand found[CM_MOST_OPERANDS];
    REQUIRE(cm_address_operands(&(ucontext_t){0}, found) == 0);
}

#endif
