/* The wipe of a small block and its check, in vectors wider than the baseline's.
 *
 *   cm_wide_wipe(body, size)           `size` is at least CM_WIDE_VECTOR
 *   cm_wide_is_wiped(body, size)
 *
 *   cm_masked_wipe(body, words)        a faster pair that takes any length
 *   cm_masked_is_wiped(body, words)
 */
#ifndef COALMINE_MALLOC_CACHE_WIDE_WIPE_H
#define COALMINE_MALLOC_CACHE_WIDE_WIPE_H

#include "heap/seal.h"
#include "os/vectors.h"

#if defined(__x86_64__)
#include "malloc/cache/wide_wipe_avx2.h"
#include "malloc/cache/wide_wipe_avx512.h"
#else
#include "malloc/cache/wide_wipe_none.h"
#endif

#endif
