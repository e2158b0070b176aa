/* Calls from a signal handler that has interrupted the allocator. No standard allows them, but a
 * handler that calls exit makes them, through whatever runs at exit.
 *
 * The heap may be halfway through a change, so they leave it alone: new blocks come from the
 * reserve arena, and a block that is freed just stays as it is. */
#ifndef COALMINE_MALLOC_API_REENTRY_H
#define COALMINE_MALLOC_API_REENTRY_H

#include "malloc/state/call.h"

void *cm_reentered_allocate(const char *name, cm_origin origin, cm_request request);
void *cm_reentered_resize(void *pointer, size_t size);
size_t cm_reentered_size(const void *pointer);

#endif
