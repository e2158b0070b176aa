/* The record of a block that has pages to itself:
 *
 *     closed | canary  block  canary | closed
 *
 * All of it is the reservation: a mapping of its own, or a piece of a pool. The canaries fill
 * whatever the block leaves of its open pages. Records are out of the program's reach, and never
 * move. All but the look-ups need the mapped lock. */
#ifndef COALMINE_MALLOC_MAPPED_MAPPING_H
#define COALMINE_MALLOC_MAPPED_MAPPING_H

#include "malloc/state/address_map.h"
#include "malloc/state/call.h"

typedef enum cm_mapping_state {
    CM_MAPPING_UNUSED,
    CM_MAPPING_LIVE,
    CM_MAPPING_FREED, /* All closed; held so that the address is not reused. */
    CM_MAPPING_POOL,  /* No block: it stands for a pool that has `owners`. */
} cm_mapping_state;

/* How the pages around a block are closed. */
typedef enum cm_fence {
    CM_FENCE_OF_PROTECTION, /* It takes two of the kernel's mappings a block. */
    CM_FENCE_OF_MARKERS,
    CM_FENCE_NONE, /* They are open, and untouched. */
} cm_fence;

typedef struct cm_mapping {
    char *block;
    size_t size;
    char *pages;
    size_t pages_size;
    char *reservation;
    size_t reservation_size;
    struct cm_pool *pool;       /* NULL if the reservation is a mapping of its own. */
    struct cm_mapping **owners; /* Of a pool of pieces too small for the address map, by page. */
    struct cm_mapping *next;    /* In a quarantine, or among the unused. */
    cm_stack_id allocated_by;
    cm_stack_id freed_by;
    cm_origin origin;
    cm_mapping_state state;
    cm_fence fence;
    bool guarded;  /* It lies right against a closed page, to catch the access itself. */
    bool breached; /* A closed page was opened, for a program that goes on after a fault. */
    bool unlisted; /* There was no memory to enter it in the address map. */
} cm_mapping;

/* A zeroed record, or NULL; and its end. */
cm_mapping *cm_mapping_new(void);
void cm_mapping_delete(cm_mapping *mapping);

/* Enters a reservation of at least a cell in the address map, and takes it out. */
void cm_mapping_list(cm_mapping *mapping);
void cm_mapping_unlist(cm_mapping *mapping);

/* The mapping whose reservation has `address`, or NULL. Without the lock, the answer holds only
 * for a block that no other thread is freeing. */
cm_mapping *cm_mapping_around(const void *address);

/* Steps through the live ones. Start with `*position` at 0. */
cm_mapping *cm_next_live_mapping(size_t *position);

void cm_mappings_own_memory(cm_memory_visitor *visit, void *context);

#endif
