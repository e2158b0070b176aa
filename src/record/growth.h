/* Tells the heap's growth from where the allocator puts its blocks. */
#ifndef COALMINE_RECORD_GROWTH_H
#define COALMINE_RECORD_GROWTH_H

#include <stdbool.h>
#include <stddef.h>

/* The memory that an allocator took from the system and has a block in. */
typedef struct cm_extent {
    void *start; /* NULL if that is unknown, or if it is the program's break. */
    size_t size;
    bool own; /* It comes and goes with the block. */
} cm_extent;

/* `next_malloc` is the malloc that is being recorded. */
void cm_growth_start(void *next_malloc);

/* The extent that goes when this live block does, if there is one. */
cm_extent cm_own_extent_of(const void *block);

/* These emit events. `block` is new, or NULL. */
void cm_growth_note_taken(const void *block);
void cm_growth_note_given(cm_extent extent);

#endif
