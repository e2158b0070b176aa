/* An arena is a first-fit space behind a lock that grows from the system.
 *
 * Its regions are searched oldest first, not by address: mmap hands out falling
 * addresses, and old holes should fill before new pages are touched. An arena
 * deals in granules; sealing them is the caller's business. */
#ifndef COALMINE_MALLOC_ARENA_ARENA_H
#define COALMINE_MALLOC_ARENA_ARENA_H

#include "malloc/arena/residency.h"
#include "os/lock.h"

enum { CM_MAX_ARENAS = 256 };

typedef struct cm_arena {
    _Alignas(64) cm_lock lock;
    cm_space space;
    cm_residency residency;
    cm_os_region *newest;
    struct cm_shelf *shelf; /* NULL until another arena's thread frees a block of this one. */
    size_t blocks_placed;
    size_t threads; /* Guarded by the thread registry's lock. */
} cm_arena;

extern CM_HIDDEN cm_arena cm_arenas[CM_MAX_ARENAS];

/* Arenas from this one on have never been used. */
size_t cm_arena_count(void);

/* The arena with the fewest threads gains one. Needs the registry's lock. */
cm_arena *cm_arena_join(void);

/* Returns NULL on failure. `*written` is how many of the block's first bytes may be non-zero. */
char *cm_arena_take(cm_arena *arena, size_t size, size_t alignment, size_t *written);

/* Takes up to `count` blocks of `length` granules; fewer only if memory runs out. */
size_t cm_arena_take_batch(cm_arena *arena, cm_granules length, char **blocks, size_t count);

/* These find the arena from the blocks. */
void cm_arena_give_batch(char *const *blocks, size_t count, cm_granules length);
void cm_arena_shorten(char *block, cm_granules old_length, cm_granules length);
bool cm_arena_lengthen(char *block, cm_granules old_length, cm_granules length);

/* Gives all idle bytes back to the system. Returns how many. */
size_t cm_arena_trim(cm_arena *arena);

/* Gives back up to `size` of them, but not those that the arena has proved to need again. */
void cm_arena_make_way(cm_arena *arena, size_t size);

/* Unmaps the regions that have no block, for when address space runs out. */
void cm_arena_drop_empty_regions(cm_arena *arena);

#endif
