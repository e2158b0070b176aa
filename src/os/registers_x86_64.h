/* Part of registers.h. */
#ifndef COALMINE_OS_REGISTERS_X86_64_H
#define COALMINE_OS_REGISTERS_X86_64_H

enum { CM_DWARF_FP = 6, CM_DWARF_SP = 7, CM_SIGNAL_CONTEXT_OFFSET = 0 };

/* mov $15, %rax; syscall */
#define CM_SIGNAL_RETURN_CODE "\x48\xc7\xc0\x0f\x00\x00\x00\x0f\x05"

static inline __attribute__((always_inline)) cm_registers cm_registers_here(void)
{
    cm_registers here = {0};
    /* %rbp comes first, since it may be one of the outputs. */
    __asm__ volatile("mov %%rbp, %0\n\tmov %%rsp, %1\n\tlea 0(%%rip), %2"
                     : "=r"(here.fp), "=r"(here.sp), "=r"(here.pc));
    return here;
}

enum { CM_PAGE_FAULT = 14, CM_FAULT_WAS_WRITE = 2, CM_FAULT_WAS_FETCH = 16 };

static inline cm_registers cm_registers_of(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    /* A call through a bad pointer has no frame yet. Its caller is on top of the stack. */
    if (saved[REG_TRAPNO] == CM_PAGE_FAULT && (saved[REG_ERR] & CM_FAULT_WAS_FETCH) != 0 &&
        saved[REG_CR2] == saved[REG_RIP] && saved[REG_RSP] % 16 == 8)
        return (cm_registers){.pc = *(const uintptr_t *)saved[REG_RSP],
                              .sp = (uintptr_t)saved[REG_RSP] + sizeof(uintptr_t),
                              .fp = (uintptr_t)saved[REG_RBP]};
    return (cm_registers){.pc = (uintptr_t)saved[REG_RIP] + 1,
                          .sp = (uintptr_t)saved[REG_RSP],
                          .fp = (uintptr_t)saved[REG_RBP]};
}

static inline uintptr_t cm_plain_address(uintptr_t pc)
{
    return pc;
}

static inline const char *cm_access_kind(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    if (saved[REG_TRAPNO] != CM_PAGE_FAULT || (saved[REG_ERR] & CM_FAULT_WAS_FETCH) != 0)
        return "access";
    return (saved[REG_ERR] & CM_FAULT_WAS_WRITE) != 0 ? "write" : "read";
}

#define CM_REGISTER_NAMES                                                                          \
    "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "rdi", "rsi", "rbp", "rbx", "rdx",       \
        "rax", "rcx"

static inline const void *cm_general_registers(const ucontext_t *context)
{
    return context->uc_mcontext.gregs;
}

static inline uintptr_t cm_traced_sp(const uintptr_t *registers)
{
    enum { RSP = 19 };
    return registers[RSP];
}

static inline uintptr_t cm_traced_descriptor(const uintptr_t *registers)
{
    enum { FS_BASE = 21 };
    return registers[FS_BASE];
}

#endif
