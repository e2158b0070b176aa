/* Reservations cut from long ranges, by first fit over pages.
 *
 * A process may have only so many of the kernel's mappings. A pool is one, however many blocks it
 * holds, if its fence is of markers or if it has none. Pools serve the guarded blocks that are not
 * large, and large ones once there are too many for a mapping each. A pool's free pages are closed
 * by its fence, and read as zeros once they are opened. All of it needs the mapped lock. */
#ifndef COALMINE_MALLOC_MAPPED_POOL_H
#define COALMINE_MALLOC_MAPPED_POOL_H

#include "malloc/mapped/mapping.h"

/* Gives `mapping` a closed reservation of `size` bytes, and its fence. If it is not `large` it is
 * always fenced, and it may use protection only if that is `affordable`. */
bool cm_pool_take(cm_mapping *mapping, size_t size, bool large, bool affordable);

/* Takes back a reservation. It is `clean` if its fence has closed all of it. */
void cm_pool_give(cm_mapping *mapping, bool clean);

/* False once the kernel has refused markers. */
bool cm_pools_may_mark(void);

/* True once debug has found new memory locked. Even closed pages then count against a limit of a
 * few MiB, which the program needs. It needs no lock. */
bool cm_pools_yield_to_locks(void);

void cm_pools_own_memory(cm_memory_visitor *visit, void *context);

#endif
