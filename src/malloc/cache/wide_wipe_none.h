/* Part of wide_wipe.h, for processors whose baseline vectors are their widest. */
#ifndef COALMINE_MALLOC_CACHE_WIDE_WIPE_NONE_H
#define COALMINE_MALLOC_CACHE_WIDE_WIPE_NONE_H

#define cm_wide_wipe(body, size) __builtin_trap()
#define cm_wide_is_wiped(body, size) (__builtin_trap(), false)

#define cm_masked_wipe(body, words) __builtin_trap()
#define cm_masked_is_wiped(body, words) (__builtin_trap(), false)

#endif
