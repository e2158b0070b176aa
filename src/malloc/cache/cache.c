#include "malloc/cache/cache.h"

#include "malloc/cache/freed.h"
#include "malloc/state/random.h"
#include "os/probe.h"

#include <string.h>

enum {
    FIRST_BIN_BYTES = 512,
    FULL_BIN_BYTES = 16 << 10,
    LEAST_FULL_CAPACITY = 16,
    TRIPS_TO_GROW = 4,
    /* The budget. Once it is spent, a thread can still grow its busiest bins a little. */
    BUDGET_BYTES = 4 << 20,
    BUDGET_FOR_EACH_PROCESSOR = 1 << 20,
    ALWAYS_GRANTED = 4 << 10,
    FIRST_BATCH = 2,     /* Batches double, so a size that is hardly used costs little. */
    SHUFFLE_CHOICES = 8, /* The fewest blocks that a shuffled one is picked from. */
};

static CM_GLOBAL size_t granted_bytes;

static size_t largest_size_in(size_t length)
{
    return length * CM_GRANULE - CM_MIN_SEAL_BYTES;
}

/* ---- Capacities ---- */

/* A block is handed out only from a bin that has more than this. */
static uint32_t blocks_kept(void)
{
    return CM_BIN_HOLD + (CM_OPTIONS->shuffle ? SHUFFLE_CHOICES - 1 : 0);
}

static uint32_t capacity_for(size_t bytes, size_t length, size_t least)
{
    size_t fitting = bytes / (length * CM_GRANULE);
    return (uint32_t)cm_at_most(fitting > least ? fitting : least, CM_BIN_SLOTS);
}

static void open_bin(cm_cache *cache, size_t length)
{
    uint32_t full = capacity_for(FULL_BIN_BYTES, length, LEAST_FULL_CAPACITY);
    uint32_t slots = 2U << (31 - __builtin_clz(full - 1));
    cache->bins[length] =
        (cm_bin){.capacity = capacity_for(FIRST_BIN_BYTES, length, blocks_kept() + 2),
                 .mask = slots - 1,
                 .ring = cache->slots + cache->slots_used,
                 .batch = FIRST_BATCH};
    cache->slots_used += slots;
}

static void note_trip(cm_cache *cache, size_t length)
{
    cm_bin *bin = &cache->bins[length];
    if (++bin->trips % TRIPS_TO_GROW != 0 || bin->capacity > bin->mask)
        return;
    uint32_t full = capacity_for(FULL_BIN_BYTES, length, LEAST_FULL_CAPACITY);
    uint32_t more = (uint32_t)cm_at_most(bin->capacity, full - bin->capacity);
    size_t bytes = more * length * CM_GRANULE;
    size_t budget = BUDGET_BYTES + BUDGET_FOR_EACH_PROCESSOR * CM_SETTINGS->processors;
    if (more == 0 || (cache->granted_bytes + bytes > ALWAYS_GRANTED &&
                      __atomic_load_n(&granted_bytes, __ATOMIC_RELAXED) + bytes > budget))
        return;
    __atomic_fetch_add(&granted_bytes, bytes, __ATOMIC_RELAXED);
    cache->granted_bytes += bytes;
    bin->capacity += more;
}

/* ---- Taking ---- */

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

static bool refill(const cm_call *call, size_t length)
{
    cm_bin *bin = &call->cache->bins[length];
    if (bin->capacity == 0)
        open_bin(call->cache, length);
    note_trip(call->cache, length);
    size_t wanted = cm_at_most(blocks_kept() + bin->batch, bin->capacity) - cm_bin_count(bin);
    bin->batch =
        (uint32_t)cm_at_most((size_t)bin->batch * 2, (bin->capacity - CM_BIN_HOLD + 2) / 2);

    char *blocks[CM_BIN_SLOTS];
    size_t count = cm_shelf_take(call->arena, length, blocks, wanted);
    if (count == 0)
        count = take_from_index(call->arena, length, blocks, wanted);
    bin->front -= (uint32_t)count;
    for (uint32_t taken = 0; taken < count; taken++)
        *cm_bin_slot(bin, bin->front + taken) = blocks[taken];
    return count != 0;
}

static void give_to_index(const cm_call *call, size_t length, char **blocks, size_t count)
{
    size_t intact = 0;
    for (size_t next = 0; next < count; next++) {
        char *block = blocks[next];
        if (cm_small_is_untouched(block, length, cm_pad_for(CM_KEY, block)) ||
            cm_freed_verify_or_retire(call, block, largest_size_in(length)))
            blocks[intact++] = block;
    }
    cm_arena_give_batch(blocks, intact, (cm_granules)length);
}

static void pop_oldest(cm_bin *bin, char **blocks, size_t count)
{
    for (size_t popped = 0; popped < count; popped++)
        blocks[popped] = *cm_bin_slot(bin, bin->front++);
}

static void flush_bin(const cm_call *call, size_t length, size_t count)
{
    char *blocks[CM_BIN_SLOTS];
    pop_oldest(&call->cache->bins[length], blocks, count);
    give_to_index(call, length, blocks, count);
}

static void shuffle_to_front(cm_cache *cache, const cm_bin *bin)
{
    uint32_t pick = (uint32_t)cm_random(&cache->random_counter) % (cm_bin_count(bin) - CM_BIN_HOLD);
    char **front = cm_bin_slot(bin, bin->front);
    char **picked = cm_bin_slot(bin, bin->front + pick);
    char *block = *picked;
    *picked = *front;
    *front = block;
}

char *cm_cache_take(const cm_call *call, size_t size, cm_origin origin)
{
    cm_assert_locked(CM_LANE_LOCK);
    cm_cache *cache = call->cache;
    size_t length = cm_granules_for(size);
    cm_bin *bin = &cache->bins[length];
    for (;;) {
        while (cm_bin_count(bin) <= blocks_kept()) {
            if (!refill(call, length))
                return NULL;
        }
        if (CM_OPTIONS->shuffle)
            shuffle_to_front(cache, bin);
        char *block = cm_cache_try_take(cache, size, origin);
        if (block != NULL)
            return block;
        flush_bin(call, length, 1);
    }
}

/* ---- Giving ---- */

/* If its oldest blocks are another arena's, they go to that one's shelf. */
static void make_room_in_bin(const cm_call *call, size_t length)
{
    char *blocks[CM_BIN_SLOTS];
    cm_bin *bin = &call->cache->bins[length];
    size_t count = (bin->capacity - CM_BIN_HOLD + 2) / 2;
    cm_arena *home = cm_region_for(*cm_bin_slot(bin, bin->front))->arena;
    pop_oldest(bin, blocks, count);
    size_t shelved = 0;
    if (home != call->arena) {
        while (shelved < count && cm_region_for(blocks[shelved])->arena == home)
            shelved++;
        shelved = cm_shelf_put(home, length, blocks, shelved);
    }
    give_to_index(call, length, blocks + shelved, count - shelved);
    note_trip(call->cache, length);
}

void cm_cache_put(const cm_call *call, char *block, size_t length)
{
    cm_assert_locked(CM_LANE_LOCK);
    if (call->cache->bins[length].capacity == 0)
        open_bin(call->cache, length);
    if (!cm_bin_has_room(call->cache, length))
        make_room_in_bin(call, length);
    cm_bin_put(call->cache, block, length);
}

void cm_cache_flush(const cm_call *call)
{
    cm_assert_locked(CM_LANE_LOCK);
    cm_cache *cache = call->cache;
    for (size_t length = 1; length <= CM_MAX_SMALL_LENGTH; length++) {
        if (cache->bins[length].capacity != 0) {
            flush_bin(call, length, cm_bin_count(&cache->bins[length]));
            cache->bins[length] = (cm_bin){0};
        }
    }
    __atomic_fetch_sub(&granted_bytes, cache->granted_bytes, __ATOMIC_RELAXED);
    cache->granted_bytes = cache->slots_used = 0;
}

void cm_cache_clear_shelf(const cm_call *call, cm_arena *arena)
{
    char *blocks[CM_SHELF_SLOTS];
    for (size_t length = 1; length <= CM_MAX_SMALL_LENGTH; length++)
        give_to_index(call, length, blocks, cm_shelf_take(arena, length, blocks, CM_SHELF_SLOTS));
}

/* ---- Looking ---- */

void cm_cache_verify_shelf(const cm_call *call, const cm_arena *arena)
{
    for (size_t length = 1; arena->shelf != NULL && length <= CM_MAX_SMALL_LENGTH; length++) {
        for (size_t slot = 0; slot < arena->shelf->rows[length].count; slot++)
            cm_freed_verify(call, arena->shelf->rows[length].blocks[slot], largest_size_in(length));
    }
}

void cm_cache_verify(const cm_call *call, const cm_cache *cache)
{
    for (size_t length = 1; length <= CM_MAX_SMALL_LENGTH; length++) {
        const cm_bin *bin = &cache->bins[length];
        for (uint32_t position = bin->front; position != bin->back; position++)
            cm_freed_verify(call, *cm_bin_slot(bin, position), largest_size_in(length));
    }
}

size_t cm_cache_bytes(const cm_cache *cache)
{
    size_t granules = 0;
    for (size_t length = 1; length <= CM_MAX_SMALL_LENGTH; length++) {
        /* One load for both ends, which their thread may be moving. */
        uintptr_t ends = cm_peek_word((uintptr_t)&cache->bins[length]);
        cm_bin bin;
        memcpy(&bin, &ends, sizeof ends);
        granules += length * cm_bin_count(&bin);
    }
    return granules * CM_GRANULE;
}
