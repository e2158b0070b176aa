/* Where a program can keep pointers outside its blocks: in all the memory that it has
 * written, less the allocator's and the parts of stacks that are no longer in use. That
 * covers globals, thread-local storage and a runtime's own mappings alike. */
#ifndef COALMINE_MALLOC_LEAKS_ROOTS_H
#define COALMINE_MALLOC_LEAKS_ROOTS_H

#include "malloc/leaks/extents.h"
#include "os/threads.h"

typedef struct cm_root_search {
    const cm_stopped_thread *threads; /* The caller's own too. */
    bool knows_all_threads;           /* Else no stack is taken for a finished thread's. */
    cm_extent_list *skipped;          /* Memory that is no root. The search adds to it. */
} cm_root_search;

/* Returns false if the roots could not be listed. */
bool cm_visit_roots(const cm_root_search *search,
                    void (*visit)(uintptr_t begin, uintptr_t end, void *context), void *context);

#endif
