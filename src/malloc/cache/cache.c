#include "malloc/cache/cache.h"

#include "malloc/cache/freed.h"
#include "os/probe.h"

#include <string.h>

enum {
    /* Blocks of up to 128 bytes get the longest hold, and longer ones so many bytes. */
    LONGEST_HOLD = 32,
    LENGTH_OF_128_BYTES = 128 / CM_GRANULE + 1,
    SHORTEST_HOLD = 4,
    HELD_BYTES = 2 << 10,
    FIRST_BIN_BYTES = 512,
    FULL_BIN_BYTES = 16 << 10,
    LEAST_FULL_CAPACITY = 16,
    TRIPS_TO_GROW = 4,
    /* The budget. Once it is spent, a thread can still grow its busiest bins a little. */
    BUDGET_BYTES = 4 << 20,
    BUDGET_FOR_EACH_PROCESSOR = 1 << 20,
    ALWAYS_GRANTED = 4 << 10,
    MOST_AT_ONCE = CM_BIN_SLOTS / 2, /* A batch lies on the stack, of which musl may give 2 KiB. */
    REUSES_TO_EARN_A_BIN = 64,
    MOST_EARNED_BINS = 8,
    EARNED_HOLD = CM_WAITING_SLOTS / 2, /* As long as without the bin. */
    FIRST_BATCH = 2, /* Batches double, so a size that is hardly used costs little. */
};

static CM_GLOBAL size_t granted_bytes;

static size_t length_of(size_t number)
{
    return number / 2;
}

static bool is_for_aligned(size_t number)
{
    return number % 2 != 0;
}

static bool is_earned(size_t length)
{
    return length > CM_MAX_SMALL_LENGTH;
}

static size_t largest_size_in(size_t length)
{
    return length * CM_GRANULE - CM_MIN_SEAL_BYTES;
}

/* 0 if a later call has taken its place. */
static uintptr_t caller_in(const cm_cache *cache, cm_slot slot)
{
    uint16_t low_bits = (uint16_t)(slot >> CM_ADDRESS_BITS);
    uintptr_t caller = cache->callers[low_bits % CM_CALLERS];
    return low_bits != 0 && (uint16_t)caller == low_bits ? caller : 0;
}

/* ---- Capacities ---- */

static uint16_t blocks_in(size_t bytes, size_t length, size_t least, size_t most)
{
    size_t fitting = bytes / (length * CM_GRANULE);
    return (uint16_t)cm_at_most(fitting > least ? fitting : least, most);
}

static uint16_t full_capacity(size_t length)
{
    return blocks_in(FULL_BIN_BYTES, length, LEAST_FULL_CAPACITY, CM_BIN_SLOTS);
}

static cm_bin *opened_bin(cm_cache *cache, size_t number)
{
    cm_bin *bin = &cache->bins[number];
    if (bin->capacity != 0)
        return bin;
    size_t length = length_of(number);
    uint32_t slots = 2U << (31 - __builtin_clz(full_capacity(length) - 1U));
    /* A shuffled block is picked from more that are not held. */
    uint16_t choices = CM_OPTIONS->shuffle ? CM_SHUFFLE_CHOICES - 1 : 0;
    size_t least = length <= LENGTH_OF_128_BYTES ? LONGEST_HOLD
                   : is_earned(length)           ? EARNED_HOLD
                                                 : SHORTEST_HOLD;
    uint16_t hold = (uint16_t)(blocks_in(HELD_BYTES, length, least, LONGEST_HOLD) + choices);
    uint16_t capacity = (uint16_t)(hold + blocks_in(FIRST_BIN_BYTES, length, 2, CM_BIN_SLOTS));
    *bin = (cm_bin){.ring = cache->slots + cache->slots_used,
                    .mask = slots - 1,
                    .held = choices,
                    .hold = hold,
                    .capacity = is_earned(length) ? full_capacity(length) : capacity,
                    .batch = FIRST_BATCH};
    cache->slots_used += slots;
    return bin;
}

/* Half of what is not held, so that the next trip is far off in either direction. */
static size_t largest_batch(const cm_bin *bin)
{
    return (bin->capacity - bin->hold + 2U) / 2;
}

size_t cm_caches_granted_bytes(void)
{
    return __atomic_load_n(&granted_bytes, __ATOMIC_RELAXED);
}

static bool grant(cm_cache *cache, size_t bytes)
{
    size_t budget = BUDGET_BYTES + BUDGET_FOR_EACH_PROCESSOR * CM_SETTINGS->processors;
    if (cache->granted_bytes + bytes > ALWAYS_GRANTED && cm_caches_granted_bytes() + bytes > budget)
        return false;
    __atomic_fetch_add(&granted_bytes, bytes, __ATOMIC_RELAXED);
    cache->granted_bytes += bytes;
    return true;
}

static void note_trip(cm_cache *cache, cm_bin *bin, size_t length)
{
    if (++bin->trips % TRIPS_TO_GROW != 0 || bin->capacity > bin->mask)
        return;
    size_t more = cm_at_most((size_t)bin->capacity - bin->hold,
                             (size_t)full_capacity(length) - bin->capacity);
    if (more == 0 || !grant(cache, more * length * CM_GRANULE))
        return;
    bin->capacity = (uint16_t)(bin->capacity + more);
    bin->room = bin->room != 0 ? bin->capacity : 0;
}

void cm_cache_note_reuse(cm_cache *cache, size_t size)
{
    size_t length = cm_granules_for(size);
    /* A bin wipes all or nothing, and these blocks are wiped at least in part. */
    if (size >= CM_BINNED_SIZES || length > CM_SETTINGS->longest_wiped ||
        cache->earned_bins == MOST_EARNED_BINS || cm_cache_has_bin_for(cache, size))
        return;
    if (++cache->reuses[length - CM_MAX_SMALL_LENGTH - 1] % REUSES_TO_EARN_A_BIN == 0 &&
        grant(cache, full_capacity(length) * length * CM_GRANULE)) {
        opened_bin(cache, cm_bin_number(length, 0));
        cache->earned_bins++;
    }
}

/* ---- Taking ---- */

/* New blocks are made to look freed, so that the fast path has one case. */
static size_t take_from_index(cm_arena *arena, size_t number, char **blocks, size_t wanted)
{
    size_t length = length_of(number);
    size_t count = cm_arena_take_batch(
        arena, (cm_granules)length, is_for_aligned(number) ? CM_LINE : CM_GRANULE, blocks, wanted);
    cm_facts facts = cm_facts_for(largest_size_in(length), CM_STATE_FREED);
    size_t extent = length * CM_GRANULE;
    for (size_t first = 0, end = 0; first < count; first = end) {
        /* Most come in rows, which one pass wipes. */
        while (++end < count && blocks[end] == blocks[end - 1] + extent)
            continue;
        if (length <= CM_SETTINGS->longest_wiped)
            memset(blocks[first], CM_WIPE_BYTE, (end - first) * extent - CM_HEADER_SIZE);
        for (char **block = blocks + first; block < blocks + end; block++)
            cm_header_store(*block, cm_header_from(CM_KEY, cm_pad_for(CM_KEY, *block), facts));
    }
    return count;
}

static bool refill(const cm_call *call, size_t number)
{
    cm_bin *bin = &call->cache->bins[number];
    size_t length = length_of(number);
    note_trip(call->cache, bin, length);
    size_t wanted = (size_t)bin->held + bin->batch - cm_bin_count(bin);
    bin->batch = (uint16_t)cm_at_most((size_t)bin->batch * 2, largest_batch(bin));

    char *blocks[MOST_AT_ONCE];
    size_t count = !is_for_aligned(number) ? cm_shelf_take(call->arena, length, blocks, wanted) : 0;
    if (count == 0)
        count = take_from_index(call->arena, number, blocks, wanted);
    bin->front -= (uint32_t)count;
    for (uint32_t taken = 0; taken < count; taken++)
        *cm_bin_slot(bin, bin->front + taken) = (uintptr_t)blocks[taken];
    return count != 0;
}

static bool verify_or_retire(const cm_call *call, size_t length, cm_slot slot)
{
    char *block = cm_block_in(slot);
    return cm_small_is_untouched(block, length, cm_pad_for(CM_KEY, block), CM_BASELINE_VECTORS) ||
           cm_freed_verify_or_retire(
               call, (cm_freed){block, largest_size_in(length), caller_in(call->cache, slot)});
}

static void flush_bin(const cm_call *call, size_t number, size_t count)
{
    cm_bin *bin = &call->cache->bins[number];
    size_t length = length_of(number);
    while (count > 0) {
        char *blocks[MOST_AT_ONCE];
        size_t intact = 0;
        for (; count > 0 && intact < MOST_AT_ONCE; count--) {
            cm_slot slot = *cm_bin_slot(bin, bin->front++);
            if (verify_or_retire(call, length, slot))
                blocks[intact++] = cm_block_in(slot);
        }
        cm_arena_give_batch(blocks, intact, (cm_granules)length);
    }
}

char *cm_cache_take(const cm_call *call, size_t size, unsigned flags)
{
    cm_assert_locked(CM_LANE_LOCK);
    size_t number = cm_bin_number(cm_granules_for(size), flags);
    cm_bin *bin = opened_bin(call->cache, number);
    for (;;) {
        while (cm_bin_count(bin) <= bin->held) {
            if (is_earned(length_of(number)) || !refill(call, number))
                return NULL;
        }
        char *block = cm_cache_try_take(call->cache, size, flags, CM_BASELINE_VECTORS);
        if (block != NULL) {
            if (cm_is_debugging())
                cm_prefetch_block(cm_block_in(*cm_bin_slot(bin, bin->front)), size);
            return block;
        }
        flush_bin(call, number, 1);
    }
}

/* ---- Giving ---- */

/* If the oldest blocks are another arena's, they go to that one's shelf. Returns how many did. */
static __attribute__((noinline)) size_t shelve_oldest(const cm_call *call, cm_bin *bin,
                                                      size_t length, size_t most)
{
    cm_arena *home = cm_region_for(cm_block_in(*cm_bin_slot(bin, bin->front)))->arena;
    if (home == call->arena || is_earned(length))
        return 0;
    char *blocks[MOST_AT_ONCE];
    uint32_t count = 0;
    for (; count < most; count++) {
        blocks[count] = cm_block_in(*cm_bin_slot(bin, bin->front + count));
        if (cm_region_for(blocks[count])->arena != home)
            break;
    }
    size_t shelved = cm_shelf_put(home, length, blocks, count);
    bin->front += (uint32_t)shelved;
    return shelved;
}

void cm_cache_put(const cm_call *call, char *block, size_t size, unsigned flags)
{
    cm_assert_locked(CM_LANE_LOCK);
    size_t length = cm_granules_for(size);
    size_t number = cm_bin_number(length, flags);
    cm_bin *bin = opened_bin(call->cache, number);
    if (cm_bin_count(bin) == bin->capacity) {
        size_t count = largest_batch(bin);
        flush_bin(call, number, count - shelve_oldest(call, bin, length, count));
        note_trip(call->cache, bin, length);
    }
    cm_bin_put(call->cache, bin, block, size, call->caller, CM_BASELINE_VECTORS);
    if (bin->held < bin->hold && ++bin->held == bin->hold)
        bin->room = bin->capacity;
}

void cm_cache_flush(const cm_call *call)
{
    cm_assert_locked(CM_LANE_LOCK);
    cm_cache *cache = call->cache;
    for (size_t number = 0; number < CM_BINS; number++) {
        if (cache->bins[number].capacity != 0) {
            flush_bin(call, number, cm_bin_count(&cache->bins[number]));
            cache->bins[number] = (cm_bin){0};
        }
    }
    __atomic_fetch_sub(&granted_bytes, cache->granted_bytes, __ATOMIC_RELAXED);
    cache->granted_bytes = cache->slots_used = cache->earned_bins = 0;
}

void cm_cache_clear_shelf(const cm_call *call, cm_arena *arena)
{
    char *blocks[CM_SHELF_SLOTS];
    for (size_t length = 1; length <= CM_MAX_SMALL_LENGTH; length++) {
        size_t count = cm_shelf_take(arena, length, blocks, CM_SHELF_SLOTS);
        size_t intact = 0;
        for (size_t next = 0; next < count; next++) {
            if (verify_or_retire(call, length, (uintptr_t)blocks[next]))
                blocks[intact++] = blocks[next];
        }
        cm_arena_give_batch(blocks, intact, (cm_granules)length);
    }
}

/* ---- Looking ---- */

void cm_cache_verify_shelf(const cm_call *call, const cm_arena *arena)
{
    for (size_t length = 1; arena->shelf != NULL && length <= CM_MAX_SMALL_LENGTH; length++) {
        for (size_t slot = 0; slot < arena->shelf->rows[length].count; slot++)
            cm_freed_verify(call, (cm_freed){arena->shelf->rows[length].blocks[slot],
                                             largest_size_in(length), 0});
    }
}

void cm_cache_verify(const cm_call *call, const cm_cache *cache)
{
    for (size_t number = 0; number < CM_BINS; number++) {
        const cm_bin *bin = &cache->bins[number];
        for (uint32_t position = bin->front; position != bin->back; position++) {
            cm_slot slot = *cm_bin_slot(bin, position);
            cm_freed_verify(call, (cm_freed){cm_block_in(slot), largest_size_in(length_of(number)),
                                             caller_in(cache, slot)});
        }
    }
}

size_t cm_cache_bytes(const cm_cache *cache)
{
    size_t granules = 0;
    for (size_t number = 0; number < CM_BINS; number++) {
        /* One load for both ends, which their thread may be moving. */
        uintptr_t ends = cm_peek_word((uintptr_t)&cache->bins[number]);
        cm_bin bin;
        memcpy(&bin, &ends, sizeof ends);
        granules += length_of(number) * cm_bin_count(&bin);
    }
    return granules * CM_GRANULE;
}
