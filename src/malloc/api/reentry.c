#include "malloc/api/reentry.h"

#include "malloc/api/admission.h"
#include "malloc/api/placement.h"
#include "malloc/arena/arena.h"
#include "malloc/inspect/bounds.h"

#include <errno.h>
#include <string.h>

void *cm_reentered_allocate(const char *name, cm_origin origin, cm_request request)
{
    const cm_call call = {.name = name, .origin = origin, .arena = CM_RESERVE_ARENA};
    void *block = NULL;
    if (!cm_holds_lock(CM_RESERVE_LOCK) && cm_admit(request.size)) {
        __atomic_fetch_add(&cm_reserve_callers, 1, __ATOMIC_RELAXED);
        block = cm_place_block(&call, &request, (cm_placement){0});
        __atomic_fetch_sub(&cm_reserve_callers, 1, __ATOMIC_RELEASE);
        if (block == NULL)
            cm_refund(request.size);
    }
    if (block == NULL)
        errno = ENOMEM;
    return block;
}

size_t cm_reentered_size(const void *pointer)
{
    cm_bounds bounds = cm_bounds_at(pointer);
    return bounds.kind == CM_IN_LIVE_BLOCK && bounds.block.bytes == pointer ? bounds.block.size : 0;
}

void *cm_reentered_resize(void *pointer, size_t size)
{
    void *block = cm_reentered_allocate("realloc", CM_FROM_MALLOC, (cm_request){.size = size});
    return block != NULL ? memcpy(block, pointer, cm_at_most(size, cm_reentered_size(pointer)))
                         : NULL;
}
