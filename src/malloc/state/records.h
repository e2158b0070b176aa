/* Zeroed records of one size, out of the program's reach. They never move and are never unmapped,
 * so a reader without the lock finds at worst a stale one. Chunks double, so any number of records
 * takes few of the kernel's mappings. The user brings the lock, and reuses records itself. */
#ifndef COALMINE_MALLOC_STATE_RECORDS_H
#define COALMINE_MALLOC_STATE_RECORDS_H

#include "malloc/state/settings.h"

enum { CM_RECORDS_CHUNKS = 32 };

/* Starts as zeros. Every call gives the same `size`. */
typedef struct cm_records {
    char *chunks[CM_RECORDS_CHUNKS];
    size_t count;
} cm_records;

/* NULL if there is no memory. */
void *cm_records_add(cm_records *store, size_t size);

/* `number` is below the count. */
void *cm_records_at(const cm_records *store, size_t size, size_t number);

void cm_records_own_memory(const cm_records *store, size_t size, cm_memory_visitor *visit,
                           void *context);

#endif
