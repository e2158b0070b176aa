/* The general path of every call: applies the options, and picks the kind of
 * block. None of it changes errno, except to ENOMEM when it returns NULL. */
#ifndef COALMINE_MALLOC_API_ROUTE_H
#define COALMINE_MALLOC_API_ROUTE_H

#include "malloc/state/call.h"

/* One of the functions that free a block. */
typedef struct cm_releaser {
    const char *name;
    cm_origin origin;
} cm_releaser;

extern CM_HIDDEN const cm_releaser cm_by_realloc;

/* `name` is the call as a report should give it, and `caller` where it returns to. */
void *cm_route_allocate(const char *name, cm_origin origin, cm_request request);
void cm_route_free(void *pointer, size_t stated_size, const cm_releaser *by, uintptr_t caller);

/* `pointer` is not NULL and `size` is not 0. */
void *cm_route_resize(void *pointer, size_t size, uintptr_t caller);

size_t cm_route_size(void *pointer);

/* Gives back all the memory it can. True if there was any. */
bool cm_route_trim(void);

/* For a plain block that the fast path has found live and intact. False if it would have to move.
 */
bool cm_route_lengthen(const cm_claim *claim, size_t size);

#endif
