/* The layer's own books, against what they count. One that drifts does no harm until a long run
 * has spent the budget that it guards, which no input is long enough to do. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "malloc/arena/idle.h"
#include "malloc/cache/thread.h"
#include "malloc/mapped/mapped.h"

enum { SHELF_ROW_BYTES = 48 << 10 };
enum { MOST_EARNED_BINS = 8, WAITING_BYTES = 256 << 10, HELD_ADDRESSES = 64 << 20 };

static void audit_bin(const cm_bin *bin)
{
    fuzz_require("ledger",
                 cm_bin_count(bin) <= bin->capacity && bin->capacity <= bin->mask + 1 &&
                     cm_is_power_of_two(bin->mask + 1) && bin->capacity > bin->mask / 16,
                 "a bin fits its ring");
    fuzz_require("ledger", bin->held <= bin->hold && bin->hold < bin->capacity,
                 "a bin has more room than it holds back");
    fuzz_expect_number("ledger", bin->held == bin->hold ? bin->capacity : 0, bin->room);
}

static void audit_cache(const cm_cache *cache)
{
    size_t slots = 0;
    size_t earned = 0;
    size_t earned_bytes = 0;
    size_t all_bytes = 0;
    for (size_t number = 0; number < CM_BINS; number++) {
        const cm_bin *bin = &cache->bins[number];
        size_t bytes = bin->capacity * cm_bytes_in((cm_granules)number / 2);
        if (bin->capacity == 0)
            continue;
        audit_bin(bin);
        fuzz_expect_number("quarantine",
                           dropin_hold_of_bin(number / 2) +
                               (CM_OPTIONS->shuffle ? DROPIN_SHUFFLE_CHOICES - 1 : 0),
                           bin->hold);
        slots += bin->mask + 1;
        all_bytes += bytes;
        if (number / 2 <= CM_MAX_SMALL_LENGTH)
            continue;
        earned++;
        earned_bytes += bytes;
        fuzz_require("ledger", bytes / bin->capacity - CM_HEADER_SIZE <= CM_OPTIONS->wipe_limit,
                     "only a length that is wiped whole earns a bin");
    }
    fuzz_expect_number("ledger", slots, cache->slots_used);
    fuzz_expect_number("ledger", cm_at_most(earned, MOST_EARNED_BINS), cache->earned_bins);
    fuzz_require("ledger",
                 earned_bytes <= cache->granted_bytes && cache->granted_bytes <= all_bytes,
                 "what a cache was granted is in its bins");
}

static void audit_shelf(const cm_arena *arena)
{
    const cm_shelf *shelf = arena->shelf;
    size_t bytes = 0;
    for (cm_granules length = 0; length <= CM_MAX_SMALL_LENGTH; length++) {
        size_t count = shelf->rows[length].count;
        bytes += count * cm_bytes_in(length);
        fuzz_require("ledger", count * cm_bytes_in(length) <= SHELF_ROW_BYTES,
                     "a shelf has few blocks of a length");
        for (size_t slot = 0; slot < count; slot++)
            fuzz_require("ledger", cm_region_for(shelf->rows[length].blocks[slot])->arena == arena,
                         "a shelf has only its own arena's blocks");
    }
    fuzz_expect_number("ledger", bytes, shelf->bytes);
}

static void audit_waiting_room(const cm_waiting_room *room)
{
    size_t bytes = 0;
    for (uint32_t at = room->front; at != room->back; at++)
        bytes += room->slots[at % CM_WAITING_SLOTS].size;
    fuzz_expect_number("ledger", bytes, room->bytes);
    fuzz_require("ledger", bytes <= WAITING_BYTES || room->back - room->front == 1,
                 "the blocks that wait stay within their room");
}

static void audit_tracts(const cm_os_region *region)
{
    size_t chunks_in_tract = CM_TRACT_SIZE / cm_chunk_size();
    for (size_t tract = 0; tract < region->size / CM_TRACT_SIZE; tract++) {
        const cm_tract *known = &region->tracts[tract];
        fuzz_require("huge-pages",
                     known->resident_chunks <= chunks_in_tract &&
                         (!known->huge || known->resident_chunks == chunks_in_tract),
                     "a huge page counts as resident, all of it");
        if (kernel_refusals() == 0)
            fuzz_require(
                "huge-pages",
                kernel_has_advice_at(region->base + tract * CM_TRACT_SIZE, known->huge),
                "the kernel is told for or against huge pages, so its default is no matter");
    }
}

static void audit_arenas(void)
{
    ptrdiff_t excess = 0;
    for (const cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;) {
        size_t resident = 0;
        for (const cm_os_region *region = arena->newest; region != NULL; region = region->older) {
            audit_tracts(region);
            for (size_t tract = 0; tract <= region->size / CM_TRACT_SIZE; tract++)
                resident += region->tracts[tract].resident_chunks * cm_chunk_size();
        }
        fuzz_expect_number("ledger", resident, arena->residency.resident_bytes);
        if (arena->shelf != NULL)
            audit_shelf(arena);
        audit_waiting_room(&arena->waiting);
        excess += arena->counted_excess;
    }
    fuzz_expect_number("ledger", (size_t)excess, (size_t)cm_idle_total_excess());
}

void dropin_audit(void)
{
    dropin_expect_idle_counted();
    if (dropin.has_lost_blocks)
        return;
    size_t granted = 0;
    const struct cm_tenancy *place = NULL;
    cm_lock_everything();
    for (const cm_cache *cache = NULL; (cache = cm_next_cache(cache, &place)) != NULL;) {
        audit_cache(cache);
        granted += cache->granted_bytes;
    }
    fuzz_expect_number("ledger", granted, cm_caches_granted_bytes());
    audit_arenas();
    cm_unlock_everything();

    /* Of the two queues, one is for guarded blocks. Only a mapping of its own can be cut short. */
    bool is_plain = !cm_is_debugging() && CM_OPTIONS->sample_rate == 0;
    if (is_plain && CM_SETTINGS->mapping_limit > 1000 && kernel_refusals() == 0)
        fuzz_require("ledger", cm_mapped_count().held_bytes <= HELD_ADDRESSES,
                     "freed large blocks keep little address space");
}

void dropin_expect_fast_path(void)
{
    bool may_free = !cm_is_debugging() && CM_OPTIONS->limit == 0;
    const cm_thread *thread = &cm_this_thread;
    if (thread->cache != NULL)
        fuzz_require("fast-path",
                     (thread->fast_free_sizes != 0) == may_free &&
                         (thread->fast_alloc_sizes != 0) ==
                             (may_free && CM_OPTIONS->fail_rate == 0),
                     "calls take the fast path, unless an option needs to see them all");
}
