/* Plain blocks: the heap's own kind, with a header and a tail, in a region. */
#ifndef COALMINE_MALLOC_CACHE_PLAIN_H
#define COALMINE_MALLOC_CACHE_PLAIN_H

#include "malloc/cache/cache.h"

/* The most that a region serves, as size and as alignment. Below CM_HUGE_SIZE,
 * so that a header alone gives a block's length. */
enum { CM_MAX_PLAIN_SIZE = 32 << 20 };

CM_FAST bool cm_plain_seals_hold(const char *block, uint32_t pad, uint64_t header)
{
    return cm_header_is(header, pad, CM_STATE_LIVE) &&
           cm_tail_holds(block, cm_size_field(header), pad);
}

/* True if `pointer` is a live block of `region` with both seals intact. No lock. */
CM_FAST bool cm_plain_is_live(const cm_os_region *region, const char *pointer, uint32_t pad,
                              uint64_t *header)
{
    if (CM_UNLIKELY(!cm_region_has_block(region, pointer)))
        return false;
    *header = cm_header_load(pointer);
    return cm_plain_seals_hold(pointer, pad, *header);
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

char *cm_plain_allocate(const cm_call *call, const cm_request *request, cm_origin origin);

/* These return false once they have reported a fault. */
bool cm_plain_claim(const cm_call *call, cm_os_region *region, char *pointer, cm_purpose purpose,
                    cm_claim *claim);
bool cm_plain_free(const cm_call *call, char *block, uint64_t header);

/* False if the block would have to move. */
bool cm_plain_resize(const cm_claim *claim, size_t size);

#endif
