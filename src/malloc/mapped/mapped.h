/* Mapped blocks: large ones, and the guarded ones of the guard profile and of
 * sampling. See mapping.h for their layout. */
#ifndef COALMINE_MALLOC_MAPPED_MAPPED_H
#define COALMINE_MALLOC_MAPPED_MAPPED_H

#include "malloc/state/call.h"

/* From here on, the system calls of a mapping cost little beside using its memory. */
enum { CM_LARGE_SIZE = 1 << 20 };

/* Whether one more mapping would leave the program at least half of its limit.
 * Small blocks get less of the rest than large ones. */
bool cm_mapped_within_budget(size_t size);

char *cm_mapped_allocate(const cm_call *call, const cm_request *request, bool guarded);

/* For pointers in no region. These return false once they have reported a fault. */
bool cm_mapped_claim(const cm_call *call, char *pointer, cm_purpose purpose, cm_claim *claim);
bool cm_mapped_free(const cm_call *call, char *block);

/* Resizes without copying, perhaps at a new address; NULL if it cannot. As a
 * `last_resort` it always shrinks, and grows with the least address space. */
char *cm_mapped_resize(const cm_call *call, char *block, size_t size, bool last_resort);

/* Gives back at least `size` bytes of spare pages, if there are that many. */
void cm_mapped_drop_spares(size_t size);

/* Unmaps every freed block, for when address space runs out. */
void cm_mapped_release_freed(void);

/* Reports live blocks whose canaries have changed. Needs cm_lock_everything. */
void cm_mapped_verify(const cm_call *call);

/* Around any use of the table in mapping.h. */
void cm_mapped_lock(void);
void cm_mapped_unlock(void);

#endif
