#include "malloc/api/fast_path.h"

#include "malloc/mapped/reservation.h"

#include "malloc/arena/page_habits.h"

#include <string.h>

CM_FAST void *take(size_t size, unsigned flags, cm_fallback *otherwise, cm_vectors vectors)
{
    cm_thread *thread = &cm_this_thread;
    if (CM_UNLIKELY(size >= thread->fast_alloc_sizes || thread->requests_until_sample <= 1))
        return otherwise(size, flags);
    char *block = cm_cache_try_take(thread->cache, size, flags, vectors);
    if (CM_UNLIKELY(block == NULL))
        return otherwise(size, flags);
    thread->requests_until_sample--;
    return block;
}

CM_FAST bool may_release_as(uint64_t header, const cm_releaser *by, size_t stated_size)
{
    return CM_LIKELY(!CM_OPTIONS->check_pairing) ||
           cm_is_paired(cm_origin_of((cm_facts)header), cm_size_field(header), by->origin,
                        stated_size);
}

/* For a block of a binned size that was found live and intact, with this header. */
CM_FAST bool try_queue(char *block, uint32_t pad, uint64_t header, uintptr_t caller,
                       cm_vectors vectors)
{
    cm_cache *cache = cm_this_thread.cache;
    size_t size = cm_size_field(header);
    cm_bin *bin = &cache->bins[cm_bin_number(cm_granules_for(size), (cm_facts)header)];
    if (CM_UNLIKELY(cm_bin_count(bin) >= bin->room || !cm_plain_mark_freed(block, header, pad)))
        return false;
    cm_bin_put(cache, bin, block, size, caller, vectors);
    return true;
}

CM_FAST bool has_whole_length(const cm_os_region *region, const char *block, size_t length)
{
    return cm_plain_has_length(region, block, length) &&
           (CM_LIKELY(length < CM_SEGMENT_GRANULES) ||
            cm_plain_length_holds(region, block, length));
}

CM_FAST bool try_release(char *pointer, size_t stated_size, const cm_releaser *by, uintptr_t caller,
                         cm_vectors vectors)
{
    const cm_os_region *region = cm_region_for(pointer);
    if (CM_UNLIKELY(region == NULL || !cm_region_has_block(region, pointer)))
        return false;
    uint64_t header = cm_header_load(pointer);
    size_t size = cm_size_field(header);
    if (CM_UNLIKELY(size >= cm_this_thread.fast_free_sizes))
        return false;
    if (size >= CM_BINNED_SIZES)
        __builtin_unreachable();
    /* In this order, the region is done with before the key needs registers. */
    if (CM_UNLIKELY(!has_whole_length(region, pointer, cm_granules_for(size)) ||
                    !may_release_as(header, by, stated_size)))
        return false;
    uint32_t pad = cm_pad_for(CM_KEY, pointer);
    return CM_LIKELY(cm_plain_is_sealed(pointer, pad, header)) &&
           try_queue(pointer, pad, header, caller, vectors);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `attributes` is no expression. */
#define DEFINE_FAST_PATH(form, vectors, attributes)                                                \
    attributes void *cm_take_##form(size_t size, unsigned flags, cm_fallback *otherwise)           \
    {                                                                                              \
        return take(size, flags, otherwise, vectors);                                              \
    }                                                                                              \
    attributes void cm_release_##form(void *pointer, size_t stated_size, const cm_releaser *by,    \
                                      uintptr_t caller)                                            \
    {                                                                                              \
        if (pointer != NULL &&                                                                     \
            CM_UNLIKELY(!try_release(pointer, stated_size, by, caller, vectors)))                  \
            cm_route_free(pointer, stated_size, by, caller);                                       \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

DEFINE_FAST_PATH(baseline, CM_BASELINE_VECTORS, __attribute__((noinline)))
#if defined(__x86_64__)
DEFINE_FAST_PATH(wide, CM_WIDE_VECTORS, __attribute__((target("avx2,bmi,bmi2"))))
#endif

static void *give_up(size_t size, unsigned flags)
{
    (void)size;
    (void)flags;
    return NULL;
}

void *cm_try_allocate(size_t size, size_t alignment, cm_origin origin)
{
    if (alignment > CM_LINE)
        return NULL;
    return CM_FOR_THIS_PROCESSOR(cm_take, size, cm_flags_for(origin, alignment > CM_GRANULE),
                                 give_up);
}

/* A block may keep its length, move between small sizes, or grow where it is, short of a large
 * size. All else is left to route.c. */
void *cm_try_resize(char *block, size_t size, uintptr_t caller)
{
    const cm_os_region *region = cm_region_for(block);
    if (cm_this_thread.fast_alloc_sizes == 0 || size >= CM_LARGE_SIZE || region == NULL ||
        !cm_region_has_block(region, block))
        return NULL;
    uint64_t header = cm_header_load(block);
    uint32_t pad = cm_pad_for(CM_KEY, block);
    size_t old_size = cm_size_field(header);
    bool keeps_length = cm_granules_for(size) == cm_granules_for(old_size);
    bool small = old_size < CM_SMALL_SIZES && size < CM_SMALL_SIZES;
    /* Shrinking writes to bytes that were the program's, on pages that it may have protected. */
    if (size < old_size && cm_may_have_page_habits(block, old_size))
        return NULL;
    if (!(keeps_length || small || old_size < size) ||
        !cm_plain_has_length(region, block, cm_granules_for(old_size)) ||
        !cm_plain_is_sealed(block, pad, header) ||
        !may_release_as(header, &cm_by_realloc, CM_SIZE_UNSTATED))
        return NULL;
    if (keeps_length || !small) {
        cm_claim claim = {.block = block, .size = old_size, .header = header};
        bool resized =
            keeps_length ? cm_plain_resize(&claim, size) : cm_route_lengthen(&claim, size);
        return resized ? block : NULL;
    }
    void *moved = cm_allocate(size, CM_FROM_MALLOC, give_up);
    if (moved != NULL) {
        /* gcc would make a memcpy of bounded size into `rep movs`, which is slow to start. */
        memmove(moved, block, cm_at_most(size, old_size));
        if (!try_queue(block, pad, header, caller, CM_BASELINE_VECTORS))
            cm_route_free(block, CM_SIZE_UNSTATED, &cm_by_realloc, caller);
    }
    return moved;
}
