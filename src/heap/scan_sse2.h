/* scan_scalar.h in SSE2, which every x86-64 processor has. */
#ifndef COALMINE_HEAP_SCAN_SSE2_H
#define COALMINE_HEAP_SCAN_SSE2_H

#include "heap/scan_scalar.h"

#include <emmintrin.h>

static inline __m128i cm_quarter_of(const cm_granules *node, size_t quarter)
{
    return _mm_loadu_si128((const void *)(node + quarter * CM_NODE_ENTRIES / 4));
}

static inline unsigned cm_vector_first_at_least(const cm_granules *node, cm_granules need)
{
    __m128i too_short = _mm_set1_epi32((int)need - 1);
    __m128i low = _mm_packs_epi32(_mm_cmpgt_epi32(cm_quarter_of(node, 0), too_short),
                                  _mm_cmpgt_epi32(cm_quarter_of(node, 1), too_short));
    __m128i high = _mm_packs_epi32(_mm_cmpgt_epi32(cm_quarter_of(node, 2), too_short),
                                   _mm_cmpgt_epi32(cm_quarter_of(node, 3), too_short));
    unsigned fitting = (unsigned)_mm_movemask_epi8(_mm_packs_epi16(low, high));
    return (unsigned)__builtin_ctz(fitting | 1U << CM_NODE_ENTRIES);
}

/* SSE2 has a maximum only for floats, and positive floats are ordered as their bits are.
 * The bias makes every entry a normal one, which no mode of the processor takes for zero. */
enum { CM_FLOAT_BIAS = 1 << 23 };

static inline __m128 cm_as_floats(const cm_granules *node, size_t quarter)
{
    return _mm_castsi128_ps(
        _mm_add_epi32(cm_quarter_of(node, quarter), _mm_set1_epi32(CM_FLOAT_BIAS)));
}

static inline cm_granules cm_vector_maximum(const cm_granules *node)
{
    __m128 lanes = _mm_max_ps(_mm_max_ps(cm_as_floats(node, 0), cm_as_floats(node, 1)),
                              _mm_max_ps(cm_as_floats(node, 2), cm_as_floats(node, 3)));
    lanes = _mm_max_ps(lanes, _mm_movehl_ps(lanes, lanes));
    lanes = _mm_max_ss(lanes, _mm_shuffle_ps(lanes, lanes, 1));
    return (cm_granules)_mm_cvtsi128_si32(_mm_castps_si128(lanes)) - CM_FLOAT_BIAS;
}

#endif
