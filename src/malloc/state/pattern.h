/* Long canaries and wipes: one word repeated, in phase with the address. */
#ifndef COALMINE_MALLOC_STATE_PATTERN_H
#define COALMINE_MALLOC_STATE_PATTERN_H

#include "malloc/state/settings.h"

/* Keyed, and never zero or ASCII in any byte. */
static inline uint64_t cm_canary_for(const void *block)
{
    return cm_tail_from(CM_KEY, cm_pad_for(CM_KEY, block));
}

void cm_repeat_fill(char *memory, size_t size, uint64_t word);

/* The first byte that differs from cm_repeat_fill's, or NULL. */
const char *cm_repeat_damage(const char *memory, size_t size, uint64_t word);

#endif
