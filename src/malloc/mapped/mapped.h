/* Mapped blocks: large ones, and the guarded ones of the guard profile and of sampling. See
 * mapping.h for their layout. These take the mapped lock themselves, unless they say otherwise. */
#ifndef COALMINE_MALLOC_MAPPED_MAPPED_H
#define COALMINE_MALLOC_MAPPED_MAPPED_H

#include "malloc/mapped/reservation.h"

/* Of the live blocks. Bytes are the requested ones, and `pages` those that are open. */
typedef struct cm_mapped_totals {
    size_t blocks;
    size_t pages;
    size_t large_blocks;
    size_t large_pages;
    size_t other_bytes;
    size_t held_bytes; /* Address space that cm_mapped_release_freed would give back. */
} cm_mapped_totals;

typedef struct cm_placement {
    bool guarded;
    bool exact;    /* It is guarded, with no gap for alignment unless the program asked for one. */
    bool creeping; /* It will probably be resized again, in small steps. */
} cm_placement;

/* `*fresh` is how much memory the block may yet take from the system. */
char *cm_mapped_allocate(const cm_call *call, const cm_request *request, cm_placement placement,
                         size_t *fresh);

/* For pointers in no region. These return false once they have reported a fault. */
bool cm_mapped_claim(const cm_call *call, char *pointer, cm_purpose purpose, cm_claim *claim);
bool cm_mapped_free(const cm_call *call, char *block);

/* Resizes without copying, perhaps at a new address; NULL if it cannot. As a
 * `last_resort` it always shrinks, and grows with the least address space. */
char *cm_mapped_resize(const cm_call *call, char *block, size_t size, bool last_resort);

/* Before a live block is copied, since the program may have protected some of its pages. */
void cm_mapped_open(char *block, size_t size);

/* Gives back at least `size` bytes of spare pages, if there are that many. Returns how many. */
size_t cm_mapped_drop_spares(size_t size);

/* Unmaps every freed block, for when address space runs out. */
void cm_mapped_release_freed(void);

cm_mapped_totals cm_mapped_count(void);

/* Needs no lock. How many live blocks are guarded and not large. */
size_t cm_mapped_guarded_count(void);

/* Needs no lock. Describes an access to a closed page of a mapped block, if that is what it was. */
bool cm_mapped_explain_access(const void *address, cm_report *report);

/* Opens the page of such an access, so that the program can go on. False if it stays closed. */
bool cm_mapped_let_through(const void *address);

/* These need cm_lock_everything. The first reports live blocks whose canaries have changed. */
void cm_mapped_verify(const cm_call *call);
void cm_mapped_own_memory(cm_memory_visitor *visit, void *context);

#endif
