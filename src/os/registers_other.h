/* Part of registers.h, for processors on which stacks come out empty. */
#ifndef COALMINE_OS_REGISTERS_OTHER_H
#define COALMINE_OS_REGISTERS_OTHER_H

enum { CM_DWARF_FP = 0, CM_DWARF_SP = 1, CM_SIGNAL_CONTEXT_OFFSET = 0 };

#define CM_SIGNAL_RETURN_CODE "none"

static inline __attribute__((always_inline)) cm_registers cm_registers_here(void)
{
    return (cm_registers){.sp = (uintptr_t)__builtin_frame_address(0)};
}

static inline cm_registers cm_registers_of(const ucontext_t *context)
{
    return (cm_registers){.sp = (uintptr_t)context};
}

static inline uintptr_t cm_plain_address(uintptr_t pc)
{
    return pc;
}

static inline const char *cm_access_kind(const ucontext_t *context)
{
    (void)context;
    return "access";
}

#define CM_REGISTER_NAMES "none"

static inline const void *cm_general_registers(const ucontext_t *context)
{
    static const uintptr_t none = 0;
    (void)context;
    return &none;
}

static inline uintptr_t cm_traced_sp(const uintptr_t *registers)
{
    (void)registers;
    return 0;
}

static inline uintptr_t cm_traced_descriptor(const uintptr_t *registers)
{
    (void)registers;
    return 0;
}

#endif
