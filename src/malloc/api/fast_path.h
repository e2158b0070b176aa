/* malloc and free of a block that has a bin, with every check and no lock. Whatever is unusual, a
 * fault included, is left unchanged for route.c to look at again.
 *
 * Both exist once for each kind of vectors, so that the wipe is no call. */
#ifndef COALMINE_MALLOC_API_FAST_PATH_H
#define COALMINE_MALLOC_API_FAST_PATH_H

#include "malloc/api/pairing.h"
#include "malloc/api/route.h"
#include "malloc/cache/plain.h"
#include "malloc/cache/thread.h"

/* In an entry point: where it returns to. */
#define CM_CALLER ((uintptr_t)__builtin_return_address(0))

/* Takes over a request that the fast path does not serve. */
typedef void *cm_fallback(size_t size, unsigned flags);

#define CM_DECLARE_FAST_PATH(form)                                                                 \
    CM_HIDDEN void *cm_take_##form(size_t size, unsigned flags, cm_fallback *otherwise);           \
    CM_HIDDEN void cm_release_##form(void *pointer, size_t stated_size, const cm_releaser *by,     \
                                     uintptr_t caller)

CM_DECLARE_FAST_PATH(baseline);

#if defined(__x86_64__)
CM_DECLARE_FAST_PATH(wide);
#define CM_FOR_THIS_PROCESSOR(function, ...)                                                       \
    (CM_LIKELY(CM_SETTINGS->vectors == CM_WIDE_VECTORS) ? function##_wide(__VA_ARGS__)             \
                                                        : function##_baseline(__VA_ARGS__))
#else
#define CM_FOR_THIS_PROCESSOR(function, ...) function##_baseline(__VA_ARGS__)
#endif

CM_FAST void *cm_allocate(size_t size, cm_origin origin, cm_fallback *otherwise)
{
    return CM_FOR_THIS_PROCESSOR(cm_take, size, cm_flags_for(origin, false), otherwise);
}

CM_FAST void cm_release(void *pointer, size_t stated_size, const cm_releaser *by, uintptr_t caller)
{
    CM_FOR_THIS_PROCESSOR(cm_release, pointer, stated_size, by, caller);
}

/* These two give NULL if it takes more than the fast path. */
void *cm_try_allocate(size_t size, size_t alignment, cm_origin origin);
void *cm_try_resize(char *block, size_t size, uintptr_t caller);

#endif
