#include "malloc/cache/cache.h"

#include "malloc/arena/diagnose.h"
#include "malloc/arena/shelf.h"
#include "malloc/state/pattern.h"

#include <string.h>

enum {
    BIN_BYTES = 16 << 10, /* What a bin may hold, if that is at least... */
    MIN_BIN_CAPACITY = 16,
    FIRST_BATCH = 4,     /* Batches double, so a size that is hardly used costs little. */
    SHUFFLE_CHOICES = 8, /* The fewest blocks that a shuffled one is picked from. */
    WAITING_BYTES = 128 << 10,
    WIPED_END_LENGTH = 4, /* Granules at the end of a block that is too long to wipe. */
};

/* ---- Wiping and verifying blocks of any length ---- */

static size_t wiped_front_size(size_t size)
{
    return cm_at_most(cm_body_size(size), CM_OPTIONS->wipe_limit & ~(sizeof(cm_word) - 1));
}

static const size_t wiped_end_size = (size_t)WIPED_END_LENGTH * CM_GRANULE;

static void wipe_long(char *block, size_t size)
{
    memset(block, CM_WIPE_BYTE, wiped_front_size(size));
    memset(block + cm_body_size(size) - wiped_end_size, CM_WIPE_BYTE, wiped_end_size);
}

static const char *wipe_damage(const char *block, size_t size)
{
    size_t body = cm_body_size(size);
    size_t front = wiped_front_size(size);
    const char *damage = cm_repeat_damage(block, front, CM_WIPE_WORD);
    if (damage == NULL && front < body)
        damage = cm_repeat_damage(block + body - wiped_end_size, wiped_end_size, CM_WIPE_WORD);
    return damage;
}

static size_t largest_size_in(size_t length)
{
    return length * CM_GRANULE - CM_MIN_SEAL_BYTES;
}

/* `size` need only have the block's length. */
static bool verify(const cm_call *call, char *block, size_t size)
{
    const char *damage = wipe_damage(block, size);
    if (damage == NULL &&
        cm_header_is(cm_header_load(block), cm_pad_for(CM_KEY, block), CM_STATE_FREED))
        return true;
    cm_diagnose_freed_block(call, block, damage);
    return false;
}

/* The block has left its queue. */
static bool verify_or_retire(const cm_call *call, char *block, size_t size)
{
    if (verify(call, block, size))
        return true;
    cm_write_header(CM_KEY, block, cm_facts_for(size, CM_STATE_RETIRED));
    return false;
}

/* ---- Small blocks ---- */

static void open_bin(cm_bin *bin, size_t length)
{
    size_t fitting = BIN_BYTES / (length * CM_GRANULE);
    bin->capacity =
        (uint32_t)cm_at_most(fitting > MIN_BIN_CAPACITY ? fitting : MIN_BIN_CAPACITY, CM_BIN_SLOTS);
    bin->batch = FIRST_BATCH;
}

/* New blocks are made to look freed, so that the fast path has one case. */
static size_t take_from_index(cm_arena *arena, size_t length, char **blocks, size_t wanted)
{
    size_t count = cm_arena_take_batch(arena, (cm_granules)length, blocks, wanted);
    cm_facts facts = cm_facts_for(largest_size_in(length), CM_STATE_FREED);
    size_t extent = length * CM_GRANULE;
    for (size_t first = 0, end = 0; first < count; first = end) {
        /* Most come in rows, which one pass wipes. */
        while (++end < count && blocks[end] == blocks[end - 1] + extent)
            continue;
        memset(blocks[first], CM_WIPE_BYTE, (end - first) * extent - CM_HEADER_SIZE);
        for (char **block = blocks + first; block < blocks + end; block++)
            cm_header_store(*block, cm_header_from(CM_KEY, cm_pad_for(CM_KEY, *block), facts));
    }
    return count;
}

static bool refill(cm_cache *cache, size_t length, uint32_t keep)
{
    cm_bin *bin = &cache->bins[length];
    if (bin->capacity == 0)
        open_bin(bin, length);
    size_t wanted = cm_at_most(keep + bin->batch, bin->capacity) - cm_bin_count(bin);
    bin->batch = (uint32_t)cm_at_most((size_t)bin->batch * 2, (bin->capacity - CM_BIN_HOLD) / 2);

    char *blocks[CM_BIN_SLOTS];
    size_t count = cm_shelf_take(cache->arena, length, blocks, wanted);
    if (count == 0)
        count = take_from_index(cache->arena, length, blocks, wanted);
    bin->front -= (uint32_t)count;
    for (uint32_t taken = 0; taken < count; taken++)
        *cm_bin_slot(cache, length, bin->front + taken) = blocks[taken];
    return count != 0;
}

static void give_to_index(const cm_call *call, size_t length, char **blocks, size_t count)
{
    size_t intact = 0;
    for (size_t next = 0; next < count; next++) {
        char *block = blocks[next];
        if (cm_small_is_untouched(block, length, cm_pad_for(CM_KEY, block)) ||
            verify_or_retire(call, block, largest_size_in(length)))
            blocks[intact++] = block;
    }
    cm_arena_give_batch(blocks, intact, (cm_granules)length);
}

static void pop_oldest(cm_cache *cache, size_t length, char **blocks, size_t count)
{
    for (size_t popped = 0; popped < count; popped++)
        blocks[popped] = *cm_bin_slot(cache, length, cache->bins[length].front++);
}

static void flush_bin(const cm_call *call, size_t length, size_t count)
{
    char *blocks[CM_BIN_SLOTS];
    pop_oldest(call->cache, length, blocks, count);
    give_to_index(call, length, blocks, count);
}

/* If its oldest blocks are another arena's, they go to that one's shelf. */
static void make_room_in_bin(const cm_call *call, size_t length)
{
    char *blocks[CM_BIN_SLOTS];
    size_t count = (call->cache->bins[length].capacity - CM_BIN_HOLD) / 2;
    cm_arena *home =
        cm_region_for(*cm_bin_slot(call->cache, length, call->cache->bins[length].front))->arena;
    pop_oldest(call->cache, length, blocks, count);
    size_t shelved = 0;
    if (home != call->cache->arena) {
        while (shelved < count && cm_region_for(blocks[shelved])->arena == home)
            shelved++;
        shelved = cm_shelf_put(home, length, blocks, shelved);
    }
    give_to_index(call, length, blocks + shelved, count - shelved);
}

static void shuffle_to_front(cm_cache *cache, size_t length)
{
    const cm_bin *bin = &cache->bins[length];
    uint32_t pick = (uint32_t)cm_random(&cache->random_counter) % (cm_bin_count(bin) - CM_BIN_HOLD);
    char **front = cm_bin_slot(cache, length, bin->front);
    char **picked = cm_bin_slot(cache, length, bin->front + pick);
    char *block = *picked;
    *picked = *front;
    *front = block;
}

char *cm_cache_take(const cm_call *call, size_t size, cm_origin origin)
{
    cm_cache *cache = call->cache;
    size_t length = cm_granules_for(size);
    cm_bin *bin = &cache->bins[length];
    uint32_t keep = CM_BIN_HOLD + (CM_OPTIONS->shuffle ? SHUFFLE_CHOICES - 1 : 0);
    for (;;) {
        while (cm_bin_count(bin) <= keep) {
            if (!refill(cache, length, keep))
                return NULL;
        }
        if (CM_OPTIONS->shuffle)
            shuffle_to_front(cache, length);
        char *block = cm_cache_try_take(cache, size, origin);
        if (block != NULL)
            return block;
        flush_bin(call, length, 1);
    }
}

/* ---- Larger blocks ---- */

static void release_oldest_waiting(const cm_call *call)
{
    cm_cache *cache = call->cache;
    cm_waiting_block oldest = cache->waiting[cache->waiting_front++ % CM_WAITING_SLOTS];
    cache->waiting_bytes -= oldest.size;
    if (verify_or_retire(call, oldest.block, oldest.size))
        cm_arena_give_batch(&oldest.block, 1, (cm_granules)cm_granules_for(oldest.size));
}

static void put_waiting(const cm_call *call, char *block, size_t size)
{
    cm_cache *cache = call->cache;
    wipe_long(block, size);
    while (cache->waiting_back - cache->waiting_front == CM_WAITING_SLOTS ||
           (cache->waiting_bytes > 0 && cache->waiting_bytes + size > WAITING_BYTES))
        release_oldest_waiting(call);
    cache->waiting[cache->waiting_back++ % CM_WAITING_SLOTS] = (cm_waiting_block){block, size};
    cache->waiting_bytes += size;
}

/* ---- Both ---- */

void cm_cache_put(const cm_call *call, char *block, size_t size)
{
    if (size >= CM_SMALL_SIZES) {
        put_waiting(call, block, size);
        return;
    }
    size_t length = cm_granules_for(size);
    cm_bin *bin = &call->cache->bins[length];
    if (bin->capacity == 0)
        open_bin(bin, length);
    if (!cm_bin_has_room(call->cache, length))
        make_room_in_bin(call, length);
    cm_bin_put(call->cache, block, length);
}

void cm_cache_flush(const cm_call *call)
{
    cm_cache *cache = call->cache;
    for (size_t length = 1; length <= CM_MAX_SMALL_LENGTH; length++) {
        if (cache->bins[length].capacity != 0) {
            flush_bin(call, length, cm_bin_count(&cache->bins[length]));
            cache->bins[length].batch = FIRST_BATCH;
        }
    }
    while (cache->waiting_front != cache->waiting_back)
        release_oldest_waiting(call);
}

void cm_cache_clear_shelf(const cm_call *call, cm_arena *arena)
{
    char *blocks[CM_SHELF_SLOTS];
    for (size_t length = 1; length <= CM_MAX_SMALL_LENGTH; length++)
        give_to_index(call, length, blocks, cm_shelf_take(arena, length, blocks, CM_SHELF_SLOTS));
}

void cm_cache_verify_shelf(const cm_call *call, const cm_arena *arena)
{
    for (size_t length = 1; arena->shelf != NULL && length <= CM_MAX_SMALL_LENGTH; length++) {
        for (size_t slot = 0; slot < arena->shelf->rows[length].count; slot++)
            verify(call, arena->shelf->rows[length].blocks[slot], largest_size_in(length));
    }
}

void cm_cache_verify(const cm_call *call, cm_cache *cache)
{
    for (size_t length = 1; length <= CM_MAX_SMALL_LENGTH; length++) {
        const cm_bin *bin = &cache->bins[length];
        for (uint32_t position = bin->front; position != bin->back; position++)
            verify(call, *cm_bin_slot(cache, length, position), largest_size_in(length));
    }
    for (uint32_t position = cache->waiting_front; position != cache->waiting_back; position++) {
        const cm_waiting_block *waiting = &cache->waiting[position % CM_WAITING_SLOTS];
        verify(call, waiting->block, waiting->size);
    }
}
