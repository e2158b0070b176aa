/* A thread's freed small blocks: a quarantine first, and a source of blocks second.
 *
 * They wait in a queue for their length, and one is handed out only after CM_BIN_HOLD more have
 * been freed behind it. Queues are refilled at the front and flushed from the front, in batches.
 * No pointer is kept in a freed block, and every one is as freed.h describes.
 *
 * Nobody but its thread may touch a cache, so what an idle thread holds stays held. A queue
 * therefore starts short, and grows with use out of one budget for the process. */
#ifndef COALMINE_MALLOC_CACHE_CACHE_H
#define COALMINE_MALLOC_CACHE_CACHE_H

#include "malloc/arena/shelf.h"
#include "malloc/cache/fast_seal.h"
#include "malloc/state/call.h"

enum {
    CM_SMALL_SIZES = CM_MAX_SMALL_LENGTH * CM_GRANULE - CM_HEADER_SIZE, /* Sizes below this. */
    CM_BIN_SLOTS = 128,
    CM_BIN_HOLD = 4,
    CM_CACHE_SLOTS = 4096, /* Enough for the rings of all bins. */
};

/* `front` and `back` count up forever; a slot is one of them under `mask`. */
typedef struct cm_bin {
    uint32_t front;
    uint32_t back;
    uint32_t capacity; /* 0 until the bin is first used. */
    uint32_t mask;
    char **ring;
    uint32_t batch;
    uint32_t trips; /* To the index, or the shelves. */
} cm_bin;

/* Starts as zeros. Rings are cut from `slots` as they are needed, so few pages are touched. */
typedef struct cm_cache {
    cm_bin bins[CM_MAX_SMALL_LENGTH + 1];
    uint64_t random_counter;
    size_t granted_bytes; /* Of the budget. */
    size_t slots_used;
    char *slots[CM_CACHE_SLOTS];
} cm_cache;

CM_FAST char **cm_bin_slot(const cm_bin *bin, uint32_t position)
{
    return &bin->ring[position & bin->mask];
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
    char *block = *cm_bin_slot(bin, front);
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
    *cm_bin_slot(bin, back) = block;
    CM_KEEP_ORDER();
    bin->back = back + 1;
}

CM_FAST bool cm_bin_has_room(const cm_cache *cache, size_t length)
{
    return cm_bin_count(&cache->bins[length]) < cache->bins[length].capacity;
}

/* The general forms. Taking returns NULL only if memory has run out. */
char *cm_cache_take(const cm_call *call, size_t size, cm_origin origin);
void cm_cache_put(const cm_call *call, char *block, size_t length);

/* These verify every block and give it back to its arena. A flushed cache is all zeros again, but
 * for its counter and its slots. */
void cm_cache_flush(const cm_call *call);
void cm_cache_clear_shelf(const cm_call *call, cm_arena *arena);

/* Reports each damaged block of any cache or shelf, and leaves it there. Needs cm_lock_everything.
 */
void cm_cache_verify(const cm_call *call, const cm_cache *cache);
void cm_cache_verify_shelf(const cm_call *call, const cm_arena *arena);

/* The bytes of the blocks in any thread's cache, as of a moment ago. */
size_t cm_cache_bytes(const cm_cache *cache);

#endif
