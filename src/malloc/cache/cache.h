/* A thread's freed blocks: a quarantine first, and a source of blocks second.
 *
 * Small blocks wait in a queue for their length, and one is handed out only
 * after CM_BIN_HOLD more have been freed behind it. Queues are refilled at the
 * front and flushed from the front, in batches. Larger blocks wait in one queue
 * and then go back to their arena. No pointer is kept in a freed block.
 *
 * Every block here is used in the index, has a freed header and is wiped. Both
 * are verified when it leaves; a damaged block is reported and retired. */
#ifndef COALMINE_MALLOC_CACHE_CACHE_H
#define COALMINE_MALLOC_CACHE_CACHE_H

#include "malloc/arena/arena.h"
#include "malloc/cache/fast_seal.h"
#include "malloc/state/call.h"

enum {
    CM_MAX_SMALL_LENGTH = 66, /* In granules: 1 KiB and a little, which is a common size. */
    CM_SMALL_SIZES = CM_MAX_SMALL_LENGTH * CM_GRANULE - CM_HEADER_SIZE, /* Sizes below this. */
    CM_BIN_SLOTS = 128,
    CM_BIN_HOLD = 4,
    CM_WAITING_SLOTS = 8,
};

/* `front` and `back` count up forever; a slot is one modulo CM_BIN_SLOTS. */
typedef struct cm_bin {
    uint32_t front;
    uint32_t back;
    uint32_t capacity; /* 0 until the bin is first used. */
    uint32_t batch;
} cm_bin;

typedef struct cm_waiting_block {
    char *block;
    size_t size;
} cm_waiting_block;

typedef struct cm_cache {
    cm_bin bins[CM_MAX_SMALL_LENGTH + 1];

    /* Held outside the fast path, by the owner, so that another thread can stop the world. */
    cm_lock lock;
    cm_arena *arena;
    uint64_t random_counter;
    struct cm_cache *next;        /* Of all that were ever made. */
    struct cm_cache *next_unused; /* Of those whose thread has ended. */

    cm_waiting_block waiting[CM_WAITING_SLOTS];
    uint32_t waiting_front;
    uint32_t waiting_back;
    size_t waiting_bytes;

    char *slots[CM_MAX_SMALL_LENGTH + 1][CM_BIN_SLOTS];
} cm_cache;

CM_FAST char **cm_bin_slot(cm_cache *cache, size_t length, uint32_t position)
{
    return &cache->slots[length][position % CM_BIN_SLOTS];
}

CM_FAST uint32_t cm_bin_count(const cm_bin *bin)
{
    return bin->back - bin->front;
}

CM_FAST bool cm_small_is_untouched(const char *block, size_t length, uint32_t pad)
{
    return cm_header_is(cm_header_load(block), pad, CM_STATE_FREED) &&
           cm_body_is_wiped(block, length);
}

/* A sealed small block, or NULL, with nothing changed, if it takes more than that. */
CM_FAST char *cm_cache_try_take(cm_cache *cache, size_t size, cm_origin origin)
{
    size_t length = cm_granules_for(size);
    cm_bin *bin = &cache->bins[length];
    uint32_t front = bin->front;
    if (CM_UNLIKELY(bin->back - front <= CM_BIN_HOLD))
        return NULL;
    char *block = *cm_bin_slot(cache, length, front);
    uint32_t pad = cm_pad_for(CM_KEY, block);
    if (CM_UNLIKELY(!cm_small_is_untouched(block, length, pad)))
        return NULL;
    bin->front = front + 1;
    CM_KEEP_ORDER();
    cm_seal_new(block, size, pad, origin);
    if (block == NULL)
        __builtin_unreachable();
    return block;
}

/* Wipes a small block whose header says freed, and queues it. Its bin has room. */
CM_FAST void cm_bin_put(cm_cache *cache, char *block, size_t length)
{
    cm_bin *bin = &cache->bins[length];
    uint32_t back = bin->back;
    CM_KEEP_ORDER();
    cm_wipe_body(block, length);
    *cm_bin_slot(cache, length, back) = block;
    CM_KEEP_ORDER();
    bin->back = back + 1;
}

CM_FAST bool cm_bin_has_room(const cm_cache *cache, size_t length)
{
    return cm_bin_count(&cache->bins[length]) < cache->bins[length].capacity;
}

/* The general forms. Taking returns NULL only if memory has run out. */
char *cm_cache_take(const cm_call *call, size_t size, cm_origin origin);
void cm_cache_put(const cm_call *call, char *block, size_t size);

/* Verifies every block and gives it back to its arena. */
void cm_cache_flush(const cm_call *call);
void cm_cache_clear_shelf(const cm_call *call, cm_arena *arena);

/* Reports each damaged block of any cache or shelf, and leaves it there. Needs cm_lock_everything.
 */
void cm_cache_verify(const cm_call *call, cm_cache *cache);
void cm_cache_verify_shelf(const cm_call *call, const cm_arena *arena);

#endif
