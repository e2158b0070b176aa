/* glibc's statistics, declared here since musl has none of them and glibc had no mallinfo2 before
 * 2.33. A library built on those still answers a program built on a later one. */
#ifndef COALMINE_MALLOC_API_INFO_H
#define COALMINE_MALLOC_API_INFO_H

#include "malloc/api/entry.h"

#include <stdio.h>

typedef struct cm_mallinfo {
    int arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;
} cm_mallinfo;

typedef struct cm_mallinfo2 {
    size_t arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;
} cm_mallinfo2;

CM_EXPORT cm_mallinfo CM_ENTRY(mallinfo)(void);
CM_EXPORT cm_mallinfo2 CM_ENTRY(mallinfo2)(void);
CM_EXPORT int CM_ENTRY(malloc_info)(int options, FILE *stream);

#endif
