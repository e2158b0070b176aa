/* The C allocation functions. They share a file so that a static link takes all
 * of them or none, and never mixes two heaps. */
#include "malloc/api/entry.h"

#include "malloc/api/fast_path.h"
#include "malloc/api/lifetime.h"

#include <errno.h>
#include <string.h>

#ifdef __GLIBC__
/* glibc passes these arguments to constructors, and this one runs before it has set `environ`. */
__attribute__((constructor(101))) static void on_load(int argc, char **argv, char **environment)
{
    (void)argc;
    (void)argv;
    cm_process_begin(environment);
}
#else
__attribute__((constructor(101))) static void on_load(void)
{
    cm_process_begin(NULL);
}
#endif

static void *malloc_slowly(size_t size, unsigned flags)
{
    (void)flags;
    return cm_route_allocate("malloc", CM_FROM_MALLOC, (cm_request){.size = size});
}

void *CM_ENTRY(malloc)(size_t size)
{
    return cm_allocate(size, CM_FROM_MALLOC, malloc_slowly);
}

void CM_ENTRY(free)(void *block)
{
    static const cm_releaser by = {"free", CM_FROM_MALLOC};
    cm_release(block, CM_SIZE_UNSTATED, &by, CM_CALLER);
}

void CM_ENTRY(free_sized)(void *block, size_t size)
{
    static const cm_releaser by = {"free_sized", CM_FROM_MALLOC};
    cm_release(block, size, &by, CM_CALLER);
}

void CM_ENTRY(free_aligned_sized)(void *block, size_t alignment, size_t size)
{
    static const cm_releaser by = {"free_aligned_sized", CM_FROM_MALLOC};
    (void)alignment;
    cm_release(block, size, &by, CM_CALLER);
}

void *CM_ENTRY(calloc)(size_t count, size_t size)
{
    size_t total = product_or_too_much(count, size);
    void *block = cm_try_allocate(total, 0, CM_FROM_MALLOC);
    if (CM_LIKELY(block != NULL))
        return memset(block, 0, total);
    return cm_route_allocate("calloc", CM_FROM_MALLOC, (cm_request){.size = total, .zeroed = true});
}

static __attribute__((noinline)) void *resize_or_free(void *block, size_t size, uintptr_t caller)
{
    if (size == 0) {
        cm_release(block, CM_SIZE_UNSTATED, &cm_by_realloc, caller);
        return NULL;
    }
    void *resized = cm_try_resize(block, size, caller);
    return resized != NULL ? resized : cm_route_resize(block, size, caller);
}

CM_FAST void *reallocate(void *block, size_t size)
{
    return block != NULL ? resize_or_free(block, size, CM_CALLER)
                         : cm_allocate(size, CM_FROM_MALLOC, malloc_slowly);
}

void *CM_ENTRY(realloc)(void *block, size_t size)
{
    return reallocate(block, size);
}

void *CM_ENTRY(reallocarray)(void *block, size_t count, size_t size)
{
    return reallocate(block, product_or_too_much(count, size));
}

static void *allocate_aligned(const char *name, size_t alignment, size_t size)
{
    if (!cm_is_power_of_two(alignment)) {
        errno = EINVAL;
        return NULL;
    }
    void *block = cm_try_allocate(size, alignment, CM_FROM_MALLOC);
    if (block != NULL)
        return block;
    return cm_route_allocate(name, CM_FROM_MALLOC,
                             (cm_request){.size = size, .alignment = alignment});
}

void *CM_ENTRY(aligned_alloc)(size_t alignment, size_t size)
{
    return allocate_aligned("aligned_alloc", alignment, size);
}

int CM_ENTRY(posix_memalign)(void **block, size_t alignment, size_t size)
{
    /* POSIX leaves errno open. glibc sets it when memory runs out, and programs call perror. */
    void *made =
        allocate_aligned("posix_memalign", alignment < sizeof(void *) ? 0 : alignment, size);
    if (made == NULL)
        return errno;
    *block = made;
    return 0;
}

void *CM_ENTRY(memalign)(size_t alignment, size_t size)
{
    size_t rounded = 1;
    while (rounded != 0 && rounded < alignment)
        rounded *= 2;
    return allocate_aligned("memalign", rounded, size);
}

void *CM_ENTRY(valloc)(size_t size)
{
    cm_settings_require();
    return allocate_aligned("valloc", CM_SETTINGS->page_size, size);
}

void *CM_ENTRY(pvalloc)(size_t size)
{
    cm_settings_require();
    return allocate_aligned("pvalloc", CM_SETTINGS->page_size,
                            size <= PTRDIFF_MAX ? cm_whole_pages(size) : size);
}

size_t CM_ENTRY(malloc_usable_size)(void *block)
{
    if (block == NULL)
        return 0;
    const cm_os_region *region = cm_region_for(block);
    uint64_t header;
    if (region != NULL && cm_plain_is_live(region, block, cm_pad_for(CM_KEY, block), &header) &&
        cm_origin_of((cm_facts)header) != CM_FROM_DEBUG)
        return cm_size_field(header);
    return cm_route_size(block);
}

int CM_ENTRY(malloc_trim)(size_t keep)
{
    (void)keep; /* It is for the top of an sbrk heap, which this has none of. */
    return cm_route_trim();
}

#ifndef CM_PREFIXED
#define ALSO_NAMED(other, name) CM_EXPORT __typeof__(name) other __attribute__((alias(#name)))
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): glibc's names. */
ALSO_NAMED(cfree, free);
ALSO_NAMED(__libc_malloc, malloc);
ALSO_NAMED(__libc_calloc, calloc);
ALSO_NAMED(__libc_realloc, realloc);
ALSO_NAMED(__libc_reallocarray, reallocarray);
ALSO_NAMED(__libc_free, free);
ALSO_NAMED(__libc_memalign, memalign);
ALSO_NAMED(__libc_valloc, valloc);
ALSO_NAMED(__libc_pvalloc, pvalloc);
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
#endif
