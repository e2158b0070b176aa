/* The general path of every call: applies the options, and picks the kind of
 * block. None of it changes errno, except to ENOMEM when it returns NULL. */
#ifndef COALMINE_MALLOC_API_ROUTE_H
#define COALMINE_MALLOC_API_ROUTE_H

#include "malloc/state/call.h"

/* `name` is the call as a report should give it. */
void *cm_route_allocate(const char *name, cm_origin origin, cm_request request);
void cm_route_free(const char *name, cm_origin origin, void *pointer, size_t stated_size);

/* `pointer` is not NULL and `size` is not 0. */
void *cm_route_resize(void *pointer, size_t size);

size_t cm_route_size(void *pointer);

/* Gives back all the memory it can. True if there was any. */
bool cm_route_trim(void);

#endif
