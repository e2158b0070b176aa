/* malloc and free of a small block, with every check and no lock. Whatever is
 * unusual, a fault included, is left unchanged for route.c to look at again. */
#ifndef COALMINE_MALLOC_API_FAST_PATH_H
#define COALMINE_MALLOC_API_FAST_PATH_H

#include "malloc/api/route.h"
#include "malloc/cache/plain.h"
#include "malloc/cache/thread.h"

CM_FAST char *cm_try_allocate(size_t size, cm_origin origin)
{
    cm_thread *thread = &cm_this_thread;
    if (CM_UNLIKELY(size >= thread->fast_alloc_sizes || thread->requests_until_sample <= 1))
        return NULL;
    char *block = cm_cache_try_take(thread->cache, size, origin);
    if (CM_LIKELY(block != NULL))
        thread->requests_until_sample--;
    return block;
}

/* Finds a live, intact plain block that is not a debug block's frame. */
CM_FAST bool cm_try_claim_small(const char *pointer, uint32_t pad, uint64_t *header)
{
    const cm_os_region *region = cm_region_for(pointer);
    return CM_LIKELY(region != NULL && cm_plain_is_live(region, pointer, pad, header) &&
                     cm_size_field(*header) < cm_this_thread.fast_free_sizes);
}

CM_FAST bool cm_try_release(char *block, uint32_t pad, uint64_t header)
{
    cm_cache *cache = cm_this_thread.cache;
    size_t length = cm_granules_for(cm_size_field(header));
    if (CM_UNLIKELY(!cm_bin_has_room(cache, length) || !cm_plain_mark_freed(block, header, pad)))
        return false;
    cm_bin_put(cache, block, length);
    return true;
}

CM_FAST void cm_release(const char *name, cm_origin origin, void *pointer, size_t stated_size)
{
    if (pointer == NULL)
        return;
    uint32_t pad = cm_pad_for(CM_KEY, pointer);
    uint64_t header;
    if (CM_UNLIKELY(!cm_try_claim_small(pointer, pad, &header) ||
                    !cm_try_release(pointer, pad, header)))
        cm_route_free(name, origin, pointer, stated_size);
}

#endif
