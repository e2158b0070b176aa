/* The seals of heap/seal.h, without branches on the size: a tail is handled as the whole last
 * granule under a mask. */
#ifndef COALMINE_MALLOC_CACHE_FAST_SEAL_H
#define COALMINE_MALLOC_CACHE_FAST_SEAL_H

#include "malloc/state/settings.h"

#define CM_FAST static inline __attribute__((always_inline))

/* Sixteen bytes in a vector register, at any word boundary. */
typedef uint64_t cm_pair __attribute__((vector_size(16), aligned(8), may_alias));

_Static_assert(sizeof(cm_pair) == CM_GRANULE, "a tail must fit in one vector");

CM_FAST cm_pair cm_pair_of(uint64_t word)
{
    return (cm_pair){word, word};
}

CM_FAST bool cm_pair_is_zero(cm_pair pair)
{
#if defined(__x86_64__)
    typedef char bytes __attribute__((vector_size(16)));
    return __builtin_ia32_pmovmskb128((bytes)((bytes)pair == 0)) == 0xFFFF;
#else
    return (pair[0] | pair[1]) == 0;
#endif
}

/* Headers are atomic because a racing second free may read one at any time. */
CM_FAST uint64_t cm_header_load(const char *block)
{
    return __atomic_load_n((const cm_word *)block - 1, __ATOMIC_RELAXED);
}

CM_FAST void cm_header_store(char *block, uint64_t header)
{
    cm_word *word = (cm_word *)block - 1;
    __atomic_store_n(word, header, __ATOMIC_RELAXED);
}

CM_FAST size_t cm_size_field(uint64_t header)
{
    return (cm_facts)header >> CM_SIZE_SHIFT;
}

CM_FAST bool cm_header_is(uint64_t header, uint32_t pad, unsigned state)
{
    return cm_state_of((cm_facts)header) == state &&
           (uint32_t)(header >> 32) == cm_check_from(CM_KEY, pad, (cm_facts)header);
}

/* A block's last granule, which starts with the header if it is the only one. */
CM_FAST cm_pair *cm_last_granule(const char *block, size_t size)
{
    return (cm_pair *)(block - CM_HEADER_SIZE + ((size + CM_HEADER_SIZE) & ~(size_t)15));
}

/* Selects the tail in the last granule. */
CM_FAST cm_pair cm_tail_mask(size_t size)
{
    static const _Alignas(32) uint64_t zeros_then_ones[4] = {0, 0, UINT64_MAX, UINT64_MAX};
    cm_pair mask;
    __builtin_memcpy(&mask, (const char *)zeros_then_ones + 16 - (size + CM_HEADER_SIZE) % 16, 16);
    return mask;
}

CM_FAST bool cm_tail_holds(const char *block, size_t size, uint32_t pad)
{
    cm_pair changes = *cm_last_granule(block, size) ^ cm_pair_of(cm_tail_from(CM_KEY, pad));
    return cm_pair_is_zero(changes & cm_tail_mask(size));
}

CM_FAST void cm_tail_write(char *block, size_t size, uint64_t word)
{
    cm_pair *last = cm_last_granule(block, size);
    *last ^= (*last ^ cm_pair_of(word)) & cm_tail_mask(size);
}

/* A signal handler that calls exit starts a check of the heap, at any instruction of the
 * fast path. So its stores keep an order in which each state is one that the check accepts. */
#define CM_KEEP_ORDER() __atomic_signal_fence(__ATOMIC_SEQ_CST)

CM_FAST void cm_seal_new(char *block, size_t size, uint32_t pad, unsigned flags)
{
    cm_facts facts = (cm_facts)size << CM_SIZE_SHIFT | flags | CM_STATE_LIVE;
    cm_tail_write(block, size, cm_tail_from(CM_KEY, pad));
    CM_KEEP_ORDER();
    cm_header_store(block, cm_header_from(CM_KEY, pad, facts));
}

#endif
