/* Part of registers.h. */
#ifndef COALMINE_OS_REGISTERS_AARCH64_H
#define COALMINE_OS_REGISTERS_AARCH64_H

enum { CM_DWARF_FP = 29, CM_DWARF_SP = 31, CM_SIGNAL_CONTEXT_OFFSET = sizeof(siginfo_t) };

/* mov x8, #139; svc #0 */
#define CM_SIGNAL_RETURN_CODE "\x68\x11\x80\xd2\x01\x00\x00\xd4"

static inline __attribute__((always_inline)) cm_registers cm_registers_here(void)
{
    cm_registers here = {0};
    /* x29 comes first, since it may be one of the outputs. Naming x30 makes the
     * function save its return address before this point. */
    __asm__ volatile("mov %0, x29\n\tmov %1, sp\n\tadr %2, ."
                     : "=r"(here.fp), "=r"(here.sp), "=r"(here.pc)
                     :
                     : "x30");
    return here;
}

static inline cm_registers cm_registers_of(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    return (cm_registers){
        .pc = saved->pc + 1, .sp = saved->sp, .fp = saved->regs[29], .link = saved->regs[30]};
}

static inline uintptr_t cm_plain_address(uintptr_t pc)
{
    /* Code lies in the low 48 bits; pointer authentication uses the rest. */
    return pc & ((UINT64_C(1) << 48) - 1);
}

static inline const char *cm_access_kind(const ucontext_t *context)
{
    (void)context;
    return "access";
}

#define CM_REGISTER_NAMES                                                                          \
    "x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8", "x9", "x10", "x11", "x12", "x13", "x14", \
        "x15", "x16", "x17", "x18", "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", \
        "x28"

static inline const void *cm_general_registers(const ucontext_t *context)
{
    return context->uc_mcontext.regs;
}

static inline uintptr_t cm_traced_sp(const uintptr_t *registers)
{
    return registers[CM_DWARF_SP];
}

static inline uintptr_t cm_traced_descriptor(const uintptr_t *registers)
{
    (void)registers;
    return 0;
}

#endif
