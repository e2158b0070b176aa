/* Part of wide_wipe.h. A round always makes eight accesses, and those that would pass the end
 * repeat the last vector. That is cheaper than the mispredicted branch that would skip them. */
#ifndef COALMINE_MALLOC_CACHE_WIDE_WIPE_AVX2_H
#define COALMINE_MALLOC_CACHE_WIDE_WIPE_AVX2_H

/* Not <immintrin.h>, which declares malloc and free in its own way. */
typedef long long cm_wide __attribute__((vector_size(CM_WIDE_VECTOR), aligned(8), may_alias));

#define CM_AVX2 __attribute__((target("avx2"), noinline, unused)) static

enum { CM_WIDE_ROUND = 8 * CM_WIDE_VECTOR };

static inline cm_wide *cm_wide_vector_at(const char *body, size_t offset, size_t size)
{
    size_t last = size - CM_WIDE_VECTOR;
    return (cm_wide *)(body + (offset < last ? offset : last));
}

CM_AVX2 void cm_wide_wipe(char *body, size_t size)
{
    const cm_wide wipe = (cm_wide){0} + (long long)CM_WIPE_WORD;
    size_t done = 0;
    do {
#pragma GCC unroll 8
        for (size_t at = 0; at < CM_WIDE_ROUND; at += CM_WIDE_VECTOR)
            *cm_wide_vector_at(body, done + at, size) = wipe;
        done += CM_WIDE_ROUND;
    } while (done < size);
}

CM_AVX2 bool cm_wide_is_wiped(const char *body, size_t size)
{
    const cm_wide wipe = (cm_wide){0} + (long long)CM_WIPE_WORD;
    cm_wide changes = {0};
    size_t done = 0;
    do {
#pragma GCC unroll 8
        for (size_t at = 0; at < CM_WIDE_ROUND; at += CM_WIDE_VECTOR)
            changes |= *cm_wide_vector_at(body, done + at, size) ^ wipe;
        done += CM_WIDE_ROUND;
    } while (done < size);
    return __builtin_ia32_ptestz256(changes, changes) != 0;
}

#endif
