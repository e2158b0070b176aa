/* One block in a mapping of its own, and the table of all of them:
 *
 *     closed | canary  block  canary | closed
 *
 * The canaries fill whatever the block leaves of its open pages. What is known
 * of the block is kept in the table, out of the program's reach. The table's
 * functions need the lock in mapped.c. */
#ifndef COALMINE_MALLOC_MAPPED_TABLE_H
#define COALMINE_MALLOC_MAPPED_TABLE_H

#include "malloc/state/call.h"

typedef enum cm_mapping_state {
    CM_MAPPING_LIVE,
    CM_MAPPING_FREED, /* All closed; held so that the address is not reused. */
    CM_MAPPING_SPARE, /* Likewise, and its pages are still there for a later block to take. */
} cm_mapping_state;

typedef struct cm_mapping {
    char *block; /* NULL in an empty slot of the table. */
    size_t size;
    char *pages;
    size_t pages_size;
    char *reservation;
    size_t reservation_size;
    cm_stack_id allocated_by;
    cm_stack_id freed_by;
    cm_origin origin;
    cm_mapping_state state;
    bool guarded; /* It lies right against a closed page, to catch the access itself. */
} cm_mapping;

/* Makes sure that one more mapping can be added. Adding and removing move others. */
bool cm_mappings_make_room(void);
cm_mapping *cm_mappings_add(const cm_mapping *mapping);
void cm_mappings_remove(cm_mapping *mapping);

cm_mapping *cm_mappings_find(const void *block);
size_t cm_mappings_count(void);

/* The mapping after `mapping` (the first, after NULL), in no particular order. */
cm_mapping *cm_mappings_next(const cm_mapping *mapping);

/* The mapping whose reservation has `address`. Takes linear time. */
cm_mapping *cm_mappings_around(const void *address);

void *cm_mappings_storage(size_t *size);

#endif
