/* The wipe of a binned block's body, and its check.
 *
 * A mispredicted branch costs more than a dozen stores. So bodies of up to 120 bytes, which are
 * most, take eight that overlap as far as they must. `vectors` is a constant, and the calling
 * function must be compiled for them. */
#ifndef COALMINE_MALLOC_CACHE_WIPE_H
#define COALMINE_MALLOC_CACHE_WIPE_H

#include "malloc/cache/fast_seal.h"

/* One register if the function is compiled for wide vectors. */
typedef uint64_t cm_quad __attribute__((vector_size(32), aligned(8), may_alias));

enum { CM_LONGEST_SPREAD = 8, CM_WIPE_STRIDE = 4 * sizeof(cm_quad) };

/* Four pairs this far apart from each end cover a body of 2 to CM_LONGEST_SPREAD granules. */
CM_FAST size_t cm_spread_for(size_t length)
{
    static const uint8_t spreads[CM_LONGEST_SPREAD + 1] = {0, 0, 0, 8, 8, 16, 16, 16, 16};
    return spreads[length];
}

CM_FAST void cm_wipe_stride(char *start, cm_vectors vectors)
{
    if (vectors == CM_BASELINE_VECTORS) {
#pragma GCC unroll 8
        for (size_t i = 0; i < CM_WIPE_STRIDE / sizeof(cm_pair); i++)
            ((cm_pair *)start)[i] = cm_pair_of(CM_WIPE_WORD);
    } else {
        cm_quad *quads = (cm_quad *)start;
        quads[0] = quads[1] = quads[2] = quads[3] = (cm_quad){0} + CM_WIPE_WORD;
    }
}

CM_FAST void cm_wipe_body(char *block, size_t length, cm_vectors vectors)
{
    char *end = block + length * CM_GRANULE - CM_HEADER_SIZE;
    if (CM_LIKELY(length - 2 <= CM_LONGEST_SPREAD - 2)) {
        size_t spread = cm_spread_for(length);
        char *back = end - sizeof(cm_pair) - 3 * spread;
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++)
            *(cm_pair *)(block + i * spread) = *(cm_pair *)(back + i * spread) =
                cm_pair_of(CM_WIPE_WORD);
    } else if (length == 1) {
        *(cm_word *)block = CM_WIPE_WORD;
    } else {
        do {
            cm_wipe_stride(block, vectors);
            cm_wipe_stride(end -= CM_WIPE_STRIDE, vectors);
        } while ((block += CM_WIPE_STRIDE) < end);
    }
}

CM_FAST cm_pair cm_changes_in_stride(const char *start, cm_vectors vectors)
{
    cm_pair changes = {0};
    if (vectors == CM_BASELINE_VECTORS) {
#pragma GCC unroll 8
        for (size_t i = 0; i < CM_WIPE_STRIDE / sizeof(cm_pair); i++)
            changes |= ((const cm_pair *)start)[i] ^ CM_WIPE_WORD;
        return changes;
    }
    const cm_quad *quads = (const cm_quad *)start;
    union {
        cm_quad whole;
        cm_pair halves[2];
    } wide;
    wide.whole = (quads[0] ^ CM_WIPE_WORD) | (quads[1] ^ CM_WIPE_WORD) | (quads[2] ^ CM_WIPE_WORD) |
                 (quads[3] ^ CM_WIPE_WORD);
    return wide.halves[0] | wide.halves[1];
}

CM_FAST bool cm_body_is_wiped(const char *block, size_t length, cm_vectors vectors)
{
    const char *end = block + length * CM_GRANULE - CM_HEADER_SIZE;
    cm_pair changes = {0};
    if (CM_LIKELY(length - 2 <= CM_LONGEST_SPREAD - 2)) {
        size_t spread = cm_spread_for(length);
        const char *back = end - sizeof(cm_pair) - 3 * spread;
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++)
            changes |= (*(const cm_pair *)(block + i * spread) ^ CM_WIPE_WORD) |
                       (*(const cm_pair *)(back + i * spread) ^ CM_WIPE_WORD);
    } else if (length == 1) {
        return *(const cm_word *)block == CM_WIPE_WORD;
    } else {
        do {
            changes |= cm_changes_in_stride(block, vectors);
            changes |= cm_changes_in_stride(end -= CM_WIPE_STRIDE, vectors);
        } while ((block += CM_WIPE_STRIDE) < end);
    }
    return cm_pair_is_zero(changes);
}

#endif
