/* An arena is a first-fit space behind a lock that grows from the system.
 *
 * Its regions are searched oldest first, not by address: mmap hands out falling
 * addresses, and old holes should fill before new pages are touched. An arena
 * deals in granules; sealing them is the caller's business. */
#ifndef COALMINE_MALLOC_ARENA_ARENA_H
#define COALMINE_MALLOC_ARENA_ARENA_H

#include "malloc/arena/residency.h"
#include "malloc/state/locks.h"

enum { CM_WAITING_SLOTS = 16 };

/* A freed block that is held back. */
typedef struct cm_freed {
    char *block;
    size_t size;
    uintptr_t caller; /* Where its `free` returned to; 0 if that is not known. */
} cm_freed;

/* Freed blocks that are too long for a thread's cache. See cache/waiting.h. */
typedef struct cm_waiting_room {
    cm_freed slots[CM_WAITING_SLOTS];
    uint32_t front;
    uint32_t back;
    size_t bytes;
} cm_waiting_room;

typedef struct cm_arena {
    _Alignas(64) cm_space space;
    cm_residency residency;
    cm_os_region *newest;
    size_t blocks_placed;
    struct cm_shelf *shelf; /* NULL until another arena's thread frees a block of this one. */
    cm_waiting_room waiting;
    /* For idle.h. These three are read without the lock. */
    ptrdiff_t counted_excess;
    size_t growth;
    bool in_demand; /* It has served a block since memory was last given back. */
} cm_arena;

/* The last is the reserve, which serves only calls that are re-entered. */
extern CM_HIDDEN cm_arena cm_arenas[CM_MAX_LANES + 1];
#define CM_RESERVE_ARENA (&cm_arenas[CM_MAX_LANES])

/* The calls that are making a block of the reserve. They seal it with no lock held, since they have
 * no lane. */
extern CM_HIDDEN size_t cm_reserve_callers;

/* The arena after `arena` (the first, after NULL) of those that were ever used. */
cm_arena *cm_next_arena(const cm_arena *arena);

void cm_arena_lock(const cm_arena *arena);
void cm_arena_unlock(const cm_arena *arena);

/* Returns NULL on failure. `*written` is how many of the block's first bytes may be non-zero. */
char *cm_arena_take(cm_arena *arena, size_t size, size_t alignment, size_t *written);

/* Takes up to `count` blocks of `length` granules; fewer only if memory runs out. */
size_t cm_arena_take_batch(cm_arena *arena, cm_granules length, size_t alignment, char **blocks,
                           size_t count);

/* These find the arena from the blocks. */
void cm_arena_give_batch(char *const *blocks, size_t count, cm_granules length);
void cm_arena_shorten(char *block, cm_granules old_length, cm_granules length);
bool cm_arena_lengthen(char *block, cm_granules old_length, cm_granules length);

/* Unmaps the regions that have no block, for when address space runs out. */
void cm_arena_drop_empty_regions(cm_arena *arena);

#endif
