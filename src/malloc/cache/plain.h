/* Plain blocks: the heap's own kind, with a header and a tail, in a region. */
#ifndef COALMINE_MALLOC_CACHE_PLAIN_H
#define COALMINE_MALLOC_CACHE_PLAIN_H

#include "malloc/cache/cache.h"
#include "os/probe.h"

/* The most that a region serves, as size and as alignment. Below CM_HUGE_SIZE,
 * so that a header alone gives a block's length. */
enum { CM_MAX_PLAIN_SIZE = 32 << 20 };

/* A bit for each of the 64 granules from `first`, set where the one before it would end a block.
 * Other threads change other bits of these words, under a lock. */
CM_FAST uint64_t cm_block_ends_from(const cm_os_region *region, cm_granules first)
{
    const cm_segment *low = &region->segments[first / CM_SEGMENT_GRANULES];
    uint64_t near = cm_peek_word((uintptr_t)&low->start) | ~cm_peek_word((uintptr_t)&low->used);
    low++;
    uint64_t far = cm_peek_word((uintptr_t)&low->start) | ~cm_peek_word((uintptr_t)&low->used);
    return near >> first % CM_SEGMENT_GRANULES | far * 2 << ~first % CM_SEGMENT_GRANULES;
}

/* Whether the index has the length that a header claims: a valid one may be an old one, copied
 * back. Of a block of over 127 granules it sees only the ends. It may fail while a neighbour is
 * being placed, so a failure calls for a second look under the lock. */
CM_FAST bool cm_plain_has_length(const cm_os_region *region, const char *block, size_t length)
{
    const uint64_t only_the_last = UINT64_C(1) << 63;
    cm_granules first = cm_first_granule_of(region, block);
    uint64_t ends = cm_block_ends_from(region, first) >> 1;
    if (CM_LIKELY(length < CM_SEGMENT_GRANULES))
        return (size_t)__builtin_ctzll(ends | only_the_last) + 1 == length;
    return ends == 0 && first + length <= region->heap.index.length &&
           cm_block_ends_from(region, (cm_granules)(first + length - 63)) == only_the_last;
}

/* Whether a long block's length holds in its middle too. This takes time in proportion to it, so
 * it is asked only before granules are given up. */
CM_FAST bool cm_plain_length_holds(const cm_os_region *region, const char *block, size_t length)
{
    cm_granules first = cm_first_granule_of(region, block);
    uint64_t ends = 0;
    for (size_t segment = first / CM_SEGMENT_GRANULES + 1;
         segment < (first + length) / CM_SEGMENT_GRANULES; segment++)
        ends |= cm_peek_word((uintptr_t)&region->segments[segment].start) |
                ~cm_peek_word((uintptr_t)&region->segments[segment].used);
    return ends == 0;
}

/* Whether the last granule may be read as a vector. Where a page ends in it, that page may be all
 * the block's, and the program may have protected it. */
CM_FAST bool cm_tail_is_open(const char *block, size_t size)
{
    const uintptr_t least_page = 4096;
    /* The size comes second, since a branch on it is hard to predict. */
    return ((uintptr_t)cm_last_granule(block, size) + CM_HEADER_SIZE) % least_page != 0 ||
           size < CM_BINNED_SIZES;
}

/* For a block that has the length which its header claims: whether it is live, and intact. */
CM_FAST bool cm_plain_is_sealed(const char *block, uint32_t pad, uint64_t header)
{
    size_t size = cm_size_field(header);
    return cm_header_is(header, pad, CM_STATE_LIVE) &&
           (CM_LIKELY(cm_tail_is_open(block, size)) ? cm_tail_holds(block, size, pad)
                                                    : cm_tail_damage(CM_KEY, block, size) == NULL);
}

/* True if `pointer` is a live block of `region` with both seals intact. No lock. This is the rule
 * of cm_block_claim, in vectors; a test holds the two together. */
CM_FAST bool cm_plain_is_live(const cm_os_region *region, const char *pointer, uint32_t pad,
                              uint64_t *header)
{
    if (CM_UNLIKELY(!cm_region_has_block(region, pointer)))
        return false;
    *header = cm_header_load(pointer);
    return cm_plain_has_length(region, pointer, cm_granules_for(cm_size_field(*header))) &&
           cm_plain_is_sealed(pointer, pad, *header);
}

/* Replaces the header that was found. False if another thread changed it first,
 * so of two threads that free one block, one fails. */
CM_FAST bool cm_plain_swap_header(char *block, uint64_t found, uint64_t header)
{
    if (CM_SINGLE_THREADED) {
        cm_header_store(block, header);
        return true;
    }
    return __atomic_compare_exchange_n((cm_word *)block - 1, &found, header, false,
                                       __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

CM_FAST bool cm_plain_mark_freed(char *block, uint64_t live_header, uint32_t pad)
{
    cm_facts freed = (cm_facts)live_header + (CM_STATE_FREED - CM_STATE_LIVE);
    return cm_plain_swap_header(block, live_header, cm_header_from(CM_KEY, pad, freed));
}

CM_FAST unsigned cm_flags_for(cm_origin origin, bool aligned)
{
    return (unsigned)origin << CM_ORIGIN_SHIFT | (aligned ? CM_MARK_BIT : 0);
}

char *cm_plain_allocate(const cm_call *call, const cm_request *request, cm_origin origin);

/* These return false once they have reported a fault. */
bool cm_plain_claim(const cm_call *call, cm_os_region *region, char *pointer, cm_purpose purpose,
                    cm_claim *claim);
bool cm_plain_confirm_size(const cm_call *call, const char *block, size_t size);
bool cm_plain_free(const cm_call *call, char *block, uint64_t header);

/* False if the block would have to move. */
bool cm_plain_resize(const cm_claim *claim, size_t size);

#endif
