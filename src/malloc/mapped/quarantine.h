/* The quarantine of mapped blocks. A freed block's addresses stay reserved and
 * closed, so any use faults and a second free is recognised.
 *
 * Faulting in fresh pages is what makes large blocks slow. So the last few keep
 * their pages as spares, and a new block has them moved to its own address.
 * Everything here needs the lock in mapped.c. */
#ifndef COALMINE_MALLOC_MAPPED_QUARANTINE_H
#define COALMINE_MALLOC_MAPPED_QUARANTINE_H

#include "malloc/mapped/table.h"

/* Takes over a live mapping. This and the others may move any mapping in the table. */
void cm_freed_hold(cm_mapping *mapping);

/* Takes over a live mapping whose pages were moved away, leaving a hole. */
void cm_freed_hold_emptied(cm_mapping *mapping);

/* Moves a spare's pages, closed, to a reserved range. Returns how many of its
 * first bytes they are; 0 if there was no spare. */
size_t cm_freed_move_spare_to(char *pages, size_t size);

void cm_freed_drop_spares(size_t size);

/* Needs no lock. */
size_t cm_freed_spare_bytes(void);

/* Unmaps the oldest. False if there is none. */
bool cm_freed_release_oldest(void);
size_t cm_freed_count(void);

#endif
