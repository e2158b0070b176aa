#ifndef COALMINE_FUZZ_PARSERS_REAL_STACKS_H
#define COALMINE_FUZZ_PARSERS_REAL_STACKS_H

#include <stddef.h>
#include <stdint.h>

/* Each of the first bytes adds a frame of some shape. Coalmine's unwinder and libgcc's must agree
 * on the stack on the way down and on the way up, where Coalmine's has the last one cached. */
void fuzz_unwind_real_stack(const uint8_t *shapes, size_t count);

#endif
