/* What /proc tells of the address space, read without allocating. */
#ifndef COALMINE_OS_PROC_MAPS_H
#define COALMINE_OS_PROC_MAPS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct cm_maps_entry {
    uintptr_t begin;
    uintptr_t end;
    bool readable;
    bool writable;
    bool shared;
    const char *name; /* A path, "[stack]" or the like, or empty. */
} cm_maps_entry;

/* Visits the mappings in address order, until `visit` returns false. Returns
 * false if the list cannot be read. */
bool cm_maps_visit(bool (*visit)(const cm_maps_entry *mapping, void *context), void *context);

/* Visits the readable parts of [begin, end) that the process may have written: not
 * pages that it never touched, nor unchanged pages of a file. `page_map` comes from
 * cm_maps_open_page_map; if that failed, every readable part is visited. */
int cm_maps_open_page_map(void);
void cm_maps_visit_written(int page_map, uintptr_t begin, uintptr_t end, bool shared,
                           void (*visit)(uintptr_t begin, uintptr_t end, void *context),
                           void *context);

#endif
