/* What debug and guard fill a block with, before its first write and after its end.
 *
 * A dye is no valid address, so following a pointer that was read from it faults. It spells the
 * block's address, so the register that holds it tells where it was read. Every byte has its high
 * bit set, which leaves no terminator in it, and lets the lowest absorb a field's offset. */
#ifndef COALMINE_MALLOC_STATE_DYE_H
#define COALMINE_MALLOC_STATE_DYE_H

#include "malloc/state/pattern.h"

typedef enum cm_dye { CM_NO_DYE, CM_DYE_UNWRITTEN = 0xB8, CM_DYE_FREED = 0xD8 } cm_dye;

enum { CM_DYED_AT_MOST = 4096 }; /* Of a new block, whose other pages may never be touched. */

/* The 44 bits of a granule's number: seven in each of six bytes, and two below the dye's own. */
static inline uint64_t cm_dye_for(const void *block, cm_dye dye)
{
    uint64_t granule = (uintptr_t)block / CM_GRANULE;
    uint64_t word = 0;
#pragma GCC unroll 7
    for (unsigned byte = 1; byte < 8; byte++, granule >>= 7)
        word |= (granule & 0x7F) << 8 * byte;
    return word | (uint64_t)dye << 56 | UINT64_C(0x0080808080808080);
}

/* The dye that `value` is, give or take an offset, and the address that it spells. */
static inline cm_dye cm_dye_in(uint64_t value, const char **address)
{
    const uint64_t high_bits = UINT64_C(0x0080808080800000);
    uint64_t granule = value >> 56 & 3;
    for (unsigned byte = 6; byte > 0; byte--)
        granule = granule << 7 | (value >> 8 * byte & 0x7F);
    *address = (const char *)(uintptr_t)(granule * CM_GRANULE);
    cm_dye dye = (cm_dye)(value >> 56 & ~3U);
    return (value & high_bits) == high_bits && (dye == CM_DYE_UNWRITTEN || dye == CM_DYE_FREED)
               ? dye
               : CM_NO_DYE;
}

static inline void cm_dye_new_block(char *block, size_t size)
{
    cm_repeat_fill(block, cm_at_most(size, CM_DYED_AT_MOST), cm_dye_for(block, CM_DYE_UNWRITTEN));
}

#endif
