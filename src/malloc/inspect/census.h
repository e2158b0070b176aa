/* Lists what the malloc layer holds, for the leak search. */
#ifndef COALMINE_MALLOC_INSPECT_CENSUS_H
#define COALMINE_MALLOC_INSPECT_CENSUS_H

#include "stack/depot.h"

#include <stddef.h>

typedef struct cm_live_block {
    const char *bytes;
    size_t size;
    cm_stack_id allocated_by; /* 0 under the default profile. */
} cm_live_block;

/* Takes and drops every lock of the layer. In between, under debug and guard, no
 * block comes or goes, and the caller must not allocate. */
void cm_lock_everything(void);
void cm_unlock_everything(void);

/* Both need cm_lock_everything, and visit in no particular order. */
void cm_census_blocks(void (*visit)(const cm_live_block *block, void *context), void *context);
/* The layer's own memory (regions, mapped blocks, indexes, caches, globals):
 * pointers in it keep no block alive. */
void cm_census_own_memory(void (*visit)(const void *start, size_t size, void *context),
                          void *context);

#endif
