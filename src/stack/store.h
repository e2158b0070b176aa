/* The memory that stacks and modules are recorded in. It only grows, up to a limit, so nothing in
 * it moves and it needs no lock. */
#ifndef COALMINE_STACK_STORE_H
#define COALMINE_STACK_STORE_H

#include <stddef.h>
#include <stdint.h>

/* A record's position, in words. Later records have higher ids, and none has 0. */
typedef uint32_t cm_store_id;

enum { CM_STORE_MIB = 128 };

/* Zeroed memory, or 0 if it would lie beyond the first `most_mib` of the store. */
cm_store_id cm_store_reserve(size_t size, size_t most_mib);

/* NULL unless `size` bytes at `id` are in the store. */
void *cm_store_at(cm_store_id id, size_t size);

/* Below the id of every later record. */
cm_store_id cm_store_mark(void);

/* Maps `size` bytes for `*slot`, unless some thread has. NULL on failure. */
void *cm_store_map_once(_Atomic(void *) *slot, size_t size);

void cm_store_own_memory(void (*visit)(const void *start, size_t size, void *context),
                         void *context);

#endif
