/* The way back for small blocks that another arena's thread freed.
 *
 * A consumer would give them to the producer's index one by one, and the producer would then
 * search for them and wipe them again, each waiting for the other's lock. Instead a bounded
 * number wait on the arena's shelf, in the state that they had in the consumer's cache. */
#ifndef COALMINE_MALLOC_ARENA_SHELF_H
#define COALMINE_MALLOC_ARENA_SHELF_H

#include "malloc/arena/arena.h"

enum {
    CM_MAX_SMALL_LENGTH = 66, /* In granules: 1 KiB and a little, which is a common size. */
    CM_SHELF_SLOTS = 255,
};

/* Guarded by its arena's lock. */
typedef struct cm_shelf {
    size_t bytes;
    struct {
        size_t count;
        char *blocks[CM_SHELF_SLOTS];
    } rows[CM_MAX_SMALL_LENGTH + 1];
} cm_shelf;

/* These return how many of the blocks they moved. */
size_t cm_shelf_put(cm_arena *arena, size_t length, char *const *blocks, size_t count);
size_t cm_shelf_take(cm_arena *arena, size_t length, char **blocks, size_t count);

#endif
