/* The values that a faulting instruction took for addresses. x86-64 names no address if it lies
 * outside the address space, so the instruction has to be read. Elsewhere there are none. */
#ifndef COALMINE_OS_OPERANDS_H
#define COALMINE_OS_OPERANDS_H

#include <stddef.h>
#include <stdint.h>

typedef struct cm_operand {
    uintptr_t value;
    const char *register_name; /* NULL for the target of a call, read from memory. */
} cm_operand;

enum { CM_MOST_OPERANDS = 3 };

/* `context` is the signal's. Returns how many it stored. */
size_t cm_address_operands(const void *context, cm_operand operands[CM_MOST_OPERANDS]);

#endif
