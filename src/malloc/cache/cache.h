/* A thread's bins. Every block in them is as freed.h describes.
 *
 * Nobody but its thread may touch a cache, so what an idle thread holds stays held. A bin
 * therefore starts short, and grows with use out of one budget for the process. */
#ifndef COALMINE_MALLOC_CACHE_CACHE_H
#define COALMINE_MALLOC_CACHE_CACHE_H

#include "malloc/cache/bin.h"
#include "malloc/state/call.h"

enum {
    CM_CACHE_SLOTS = 10240, /* Enough for the rings of all bins; a test opens them all. */
    CM_CALLERS = 64,
    CM_SHUFFLE_CHOICES = 8,
};

/* Starts as zeros. Rings are cut from `slots` as they are needed, so few pages are touched. */
typedef struct cm_cache {
    uint64_t shuffle_state;
    size_t granted_bytes; /* Of the budget. */
    size_t slots_used;
    size_t earned_bins;
    /* Where recent calls of `free` came from, by their low bits. A slot has enough to find its own.
     */
    uintptr_t callers[CM_CALLERS];
    _Alignas(sizeof(cm_bin)) cm_bin bins[CM_BINS];
    uint8_t reuses[CM_MAX_BINNED_LENGTH - CM_MAX_SMALL_LENGTH]; /* Of lengths with no bin yet. */
    cm_slot slots[CM_CACHE_SLOTS];
} cm_cache;

CM_FAST bool cm_small_is_untouched(const char *block, size_t length, uint32_t pad,
                                   cm_vectors vectors)
{
    return cm_header_is(cm_header_load(block), pad, CM_STATE_FREED) &&
           (length > CM_SETTINGS->longest_wiped || cm_body_is_wiped(block, length, vectors));
}

/* Swaps one of the oldest to the front. The generator is keyed, and shows only three bits a draw.
 */
CM_FAST void cm_bin_shuffle(cm_cache *cache, cm_bin *bin)
{
    cache->shuffle_state =
        cache->shuffle_state * UINT64_C(6364136223846793005) + (CM_SETTINGS->random_seed | 1);
    uint32_t front = bin->front;
    cm_slot *first = cm_bin_slot(bin, front);
    cm_slot *picked = cm_bin_slot(bin, front + (uint32_t)(cache->shuffle_state >> 61));
    cm_slot slot = *picked;
    /* Meanwhile the first slot is outside the bin, which thus never has a block twice. */
    bin->front = front + 1;
    CM_KEEP_ORDER();
    *picked = *first;
    *first = slot;
    CM_KEEP_ORDER();
    bin->front = front;
}

/* A sealed block, or NULL if it takes more than that. `flags` are those of its header. */
CM_FAST char *cm_cache_try_take(cm_cache *cache, size_t size, unsigned flags, cm_vectors vectors)
{
    size_t length = cm_granules_for(size);
    cm_bin *bin = &cache->bins[cm_bin_number(length, flags)];
    uint32_t front = bin->front;
    if (CM_UNLIKELY(bin->back - front <= bin->held))
        return NULL;
    /* A long block is seldom still in the cache, least of all if its neighbour is another thread's.
     */
    if (length > CM_LONGEST_SPREAD)
        __builtin_prefetch(cm_block_in(*cm_bin_slot(bin, front + 1) - CM_HEADER_SIZE), 1);
    if (CM_UNLIKELY(CM_OPTIONS->shuffle))
        cm_bin_shuffle(cache, bin);
    char *block = cm_block_in(*cm_bin_slot(bin, front));
    uint32_t pad = cm_pad_for(CM_KEY, block);
    if (CM_UNLIKELY(!cm_small_is_untouched(block, length, pad, vectors)))
        return NULL;
    bin->front = front + 1;
    CM_KEEP_ORDER();
    cm_seal_new(block, size, pad, flags);
    if (block == NULL)
        __builtin_unreachable();
    return block;
}

/* Wipes a block whose header says freed, and queues it. The bin has room. */
CM_FAST void cm_bin_put(cm_cache *cache, cm_bin *bin, char *block, size_t size, uintptr_t caller,
                        cm_vectors vectors)
{
    size_t length = cm_granules_for(size);
    uint32_t back = bin->back;
    cache->callers[caller % CM_CALLERS] = caller;
    *cm_bin_slot(bin, back) = (uintptr_t)block | (uint64_t)caller << CM_ADDRESS_BITS;
    CM_KEEP_ORDER();
    if (CM_LIKELY(length <= CM_SETTINGS->longest_wiped))
        cm_wipe_body(block, length, vectors);
    else /* The next owner must not read the canary. */
        cm_tail_write(block, size, CM_WIPE_WORD);
    CM_KEEP_ORDER();
    bin->back = back + 1;
}

static inline bool cm_cache_has_bin_for(const cm_cache *cache, size_t size)
{
    return size < CM_SMALL_SIZES ||
           (size < CM_BINNED_SIZES &&
            cache->bins[cm_bin_number(cm_granules_for(size), 0)].capacity != 0);
}

/* Counts a block that was reused without a bin. A length earns one by many of those. */
void cm_cache_note_reuse(cm_cache *cache, size_t size);

/* The general forms, for a size that has a bin. Only frees fill an earned bin; from any other,
 * taking returns NULL only if memory has run out. */
char *cm_cache_take(const cm_call *call, size_t size, unsigned flags);
void cm_cache_put(const cm_call *call, char *block, size_t size, unsigned flags);

/* These verify every block and give it back to its arena. A flushed cache has all its bins as
 * zeros again. */
void cm_cache_flush(const cm_call *call);
void cm_cache_clear_shelf(const cm_call *call, cm_arena *arena);

/* Reports each damaged block of any cache or shelf, and leaves it there. Needs cm_lock_everything.
 */
void cm_cache_verify(const cm_call *call, const cm_cache *cache);
void cm_cache_verify_shelf(const cm_call *call, const cm_arena *arena);

/* The bytes of the blocks in any thread's cache, as of a moment ago. */
size_t cm_cache_bytes(const cm_cache *cache);

/* What all caches have of the budget. */
size_t cm_caches_granted_bytes(void);

#endif
