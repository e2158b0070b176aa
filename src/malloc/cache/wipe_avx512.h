/* Part of wipe.h. A round makes eight accesses under one mask, a bit for each word, so any
 * block of up to 512 bytes takes the same instructions. */
#ifndef COALMINE_MALLOC_CACHE_WIPE_AVX512_H
#define COALMINE_MALLOC_CACHE_WIPE_AVX512_H

typedef long long cm_line __attribute__((vector_size(64)));

#define CM_AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,bmi2"), noinline, unused)) static

enum { CM_LINE_WORDS = 8, CM_MASKED_ROUND = 64 };

static inline uint64_t cm_mask_for(size_t words)
{
    return UINT64_MAX >> (CM_MASKED_ROUND - (words < CM_MASKED_ROUND ? words : CM_MASKED_ROUND));
}

CM_AVX512 void cm_masked_wipe(char *body, size_t words)
{
    const cm_line wipe = (cm_line){0} + (long long)CM_WIPE_WORD;
    size_t done = 0;
    do {
        uint64_t mask = cm_mask_for(words - done);
#pragma GCC unroll 8
        for (size_t at = 0; at < CM_MASKED_ROUND; at += CM_LINE_WORDS)
            __builtin_ia32_storedqudi512_mask((long long *)body + done + at, wipe,
                                              (unsigned char)(mask >> at));
        done += CM_MASKED_ROUND;
    } while (done < words);
}

CM_AVX512 bool cm_masked_is_wiped(const char *body, size_t words)
{
    enum { NOT_EQUAL = 4, ALL_WORDS = 0xFF };
    const cm_line wipe = (cm_line){0} + (long long)CM_WIPE_WORD;
    cm_line changes = {0};
    size_t done = 0;
    do {
        uint64_t mask = cm_mask_for(words - done);
#pragma GCC unroll 8
        for (size_t at = 0; at < CM_MASKED_ROUND; at += CM_LINE_WORDS)
            changes |= wipe ^ __builtin_ia32_loaddqudi512_mask((const long long *)body + done + at,
                                                               wipe, (unsigned char)(mask >> at));
        done += CM_MASKED_ROUND;
    } while (done < words);
    return __builtin_ia32_cmpq512_mask(changes, (cm_line){0}, NOT_EQUAL, ALL_WORDS) == 0;
}

#endif
