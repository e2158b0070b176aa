/* What the unwinder must know of a processor. Each file below gives:
 *
 *   CM_DWARF_SP, CM_DWARF_FP    DWARF register numbers
 *   CM_SIGNAL_CONTEXT_OFFSET    from the stack pointer at a signal's return to its ucontext_t
 *   CM_SIGNAL_RETURN_CODE       the instructions that a signal handler returns to
 *   cm_registers_here()         the registers of the function that it is inlined into
 *   cm_registers_of(context)    those of the code that a signal interrupted
 *   cm_plain_address(pc)        a return address without its signature
 *   cm_access_kind(context)     "read", "write" or "access", for a SIGSEGV
 *   cm_general_registers(context) and CM_REGISTER_NAMES, a list of as many
 *   cm_traced_sp(registers)     from the general registers as ptrace gives them; 0 if unknown
 *   cm_traced_descriptor(...)   the thread's pthread_t, likewise
 */
#ifndef COALMINE_OS_REGISTERS_H
#define COALMINE_OS_REGISTERS_H

#include <signal.h>
#include <stdint.h>
#include <ucontext.h>

typedef struct cm_registers {
    uintptr_t pc; /* As in a return address: pc - 1 lies in the instruction. 0 if unknown. */
    uintptr_t sp;
    uintptr_t fp;
    uintptr_t link; /* The link register of interrupted code, else 0. */
} cm_registers;

#if defined(__x86_64__) && defined(__LP64__)
#include "os/registers_x86_64.h"
#elif defined(__aarch64__) && defined(__LP64__)
#include "os/registers_aarch64.h"
#else
#include "os/registers_other.h"
#endif

#endif
