/* The address space of a mapped block, from its making to its release: every system call on it.
 *
 * Coalmine takes at most half of the mappings that the kernel allows a process. All of this needs
 * the mapped lock. */
#ifndef COALMINE_MALLOC_MAPPED_RESERVATION_H
#define COALMINE_MALLOC_MAPPED_RESERVATION_H

#include "malloc/mapped/mapping.h"

/* From here on, the system calls of a mapping cost little beside using its memory. */
enum { CM_LARGE_SIZE = 1 << 20 };

typedef struct cm_layout {
    size_t offset; /* Of the block in its pages. */
    size_t pages_size;
    size_t room; /* Closed, for the pages to grow into. */
    size_t alignment;
} cm_layout;

/* How many of the kernel's mappings the blocks are taken to have, freed ones too. */
size_t cm_kernel_mappings(void);

/* Whether a large block can have a mapping of its own, and so a fence, on any kernel. */
bool cm_can_afford_a_mapping(void);

/* How many guarded blocks that are not large there can be at once. */
size_t cm_guard_capacity(void);

/* Sets the mapping's addresses and opens its pages, of which only the first `*written` bytes may
 * be non-zero. */
bool cm_reservation_make(cm_mapping *mapping, const cm_layout *layout, size_t *written);

/* Changes `pages_size` where the pages are. They must fit the reservation. */
bool cm_reservation_resize(cm_mapping *mapping, size_t pages_size);

/* Moves the pages to a new mapping of their own, with `room`, and describes that in `moved`. The
 * old one is left for cm_reservation_close. */
bool cm_reservation_move(cm_mapping *mapping, cm_mapping *moved, size_t pages_size, size_t room);

/* Closes all of a reservation; `hole` says that the pages have been moved away, with the one in
 * front. If it cannot, it releases it, and returns false. */
bool cm_reservation_close(cm_mapping *mapping, bool hole);

/* Unmaps all of a closed mapping but the part around its block's address. */
void cm_reservation_abridge(cm_mapping *mapping);

/* For one that is closed. This ends the record too. */
void cm_reservation_release(cm_mapping *mapping);

/* Opens one closed page, until the reservation is released. */
bool cm_reservation_breach(cm_mapping *mapping, char *page);

#endif
