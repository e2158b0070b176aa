/* The malloc family. The libraries export these under their usual names. With
 * CM_PREFIXED they are cm_dropin_malloc and so on instead, for builds in which
 * a sanitizer's runtime owns `malloc`. */
#ifndef COALMINE_MALLOC_API_ENTRY_H
#define COALMINE_MALLOC_API_ENTRY_H

#include <stddef.h>
#include <stdint.h>

#ifdef CM_PREFIXED
#define CM_ENTRY(name) cm_dropin_##name
#define CM_SYMBOL_PREFIX "cm_dropin"
#else
#define CM_ENTRY(name) name
#define CM_SYMBOL_PREFIX ""
#endif

static inline size_t product_or_too_much(size_t count, size_t size)
{
    size_t total;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

#define CM_EXPORT __attribute__((visibility("default")))

CM_EXPORT void *CM_ENTRY(malloc)(size_t size);
CM_EXPORT void *CM_ENTRY(calloc)(size_t count, size_t size);
CM_EXPORT void *CM_ENTRY(realloc)(void *block, size_t size);
CM_EXPORT void *CM_ENTRY(reallocarray)(void *block, size_t count, size_t size);
CM_EXPORT void *CM_ENTRY(aligned_alloc)(size_t alignment, size_t size);
CM_EXPORT int CM_ENTRY(posix_memalign)(void **block, size_t alignment, size_t size);
CM_EXPORT void *CM_ENTRY(memalign)(size_t alignment, size_t size);
CM_EXPORT void *CM_ENTRY(valloc)(size_t size);
CM_EXPORT void *CM_ENTRY(pvalloc)(size_t size);
CM_EXPORT size_t CM_ENTRY(malloc_usable_size)(void *block);
CM_EXPORT void CM_ENTRY(free)(void *block);
CM_EXPORT void CM_ENTRY(free_sized)(void *block, size_t size);
CM_EXPORT void CM_ENTRY(free_aligned_sized)(void *block, size_t alignment, size_t size);
CM_EXPORT int CM_ENTRY(malloc_trim)(size_t keep);

#endif
