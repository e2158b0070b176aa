#include "malloc/api/route.h"

#include "malloc/api/admission.h"
#include "malloc/api/pairing.h"
#include "malloc/api/placement.h"
#include "malloc/api/reentry.h"
#include "malloc/arena/page_habits.h"
#include "malloc/cache/plain.h"
#include "malloc/cache/thread.h"
#include "malloc/debug/debug.h"
#include "malloc/debug/guard_policy.h"
#include "malloc/inspect/crash.h"

#include <errno.h>
#include <string.h>

/* A block this large that changes by less than an eighth is probably going to change again. */
enum { CREEPING_FROM = 1024, CREEPING_DIVISOR = 8 };

const cm_releaser cm_by_realloc = {"realloc", CM_FROM_MALLOC};

static inline void prepare_call(cm_call *call, bool allocating)
{
    cm_thread_prepare(allocating);
    if (cm_is_debugging())
        cm_call_capture_stack(call);
}

static void *end_call(const cm_call *call, void *block)
{
    cm_thread_leave(call);
    if (block == NULL)
        errno = ENOMEM;
    return block;
}

void *cm_route_allocate(const char *name, cm_origin origin, cm_request request)
{
    if (cm_is_reentered())
        return cm_reentered_allocate(name, origin, request);
    cm_call call = {.name = name, .origin = origin};
    prepare_call(&call, true);
    cm_placement placement = cm_choose_placement(&call, request.size);
    cm_thread_enter(&call);
    char *block = NULL;
    if (cm_admit(request.size)) {
        block = cm_place_block(&call, &request, placement);
        if (block == NULL)
            cm_refund(request.size);
    }
    end_call(&call, block);
    if (placement.guarded && cm_region_for(block) != NULL)
        cm_note_unguarded_block();
    return block;
}

/* ---- Blocks that the program hands in ---- */

/* Reports a pointer that came out of freed or unwritten memory. */
static __attribute__((noinline)) bool was_read_from_no_data(const cm_call *call,
                                                            const char *pointer, cm_purpose purpose)
{
    cm_crash crash;
    bool explained = cm_explain_bad_argument(pointer, cm_misuse_if_invalid(purpose), &crash);
    if (explained)
        cm_call_fail(call, &crash.report);
    return explained;
}

static bool claim_block(const cm_call *call, char *pointer, cm_purpose purpose, cm_claim *claim)
{
    cm_os_region *region = cm_region_for(pointer);
    if (region == NULL)
        return !(cm_is_debugging() && was_read_from_no_data(call, pointer, purpose)) &&
               cm_mapped_claim(call, pointer, purpose, claim);
    return cm_is_debugging() ? cm_debug_claim(call, region, pointer, purpose, claim)
                             : cm_plain_claim(call, region, pointer, purpose, claim);
}

/* Takes the lane, and claims a block that is to be freed or resized. */
static bool enter_with_block(cm_call *call, char *pointer, size_t stated_size, cm_claim *claim)
{
    if (CM_OPTIONS->sample_rate != 0 && cm_region_for(pointer) == NULL) {
        const cm_mapping *mapping = cm_mapping_around(pointer);
        if (mapping != NULL && mapping->guarded)
            cm_call_capture_stack(call);
    }
    cm_thread_enter(call);
    if (!claim_block(call, pointer, CM_TO_FREE, claim))
        return false;
    if (CM_LIKELY(cm_pairing_holds(call, claim, stated_size)))
        return true;
    /* The block is sound, so the call goes on after any report. */
    cm_thread_leave(call);
    cm_judge_pairing(call, claim, stated_size);
    cm_thread_enter(call);
    return claim_block(call, pointer, CM_TO_FREE, claim);
}

/* True if pages may still be locked. A mapped block's habits end with its mapping. */
static bool undo_page_habits(const cm_claim *claim)
{
    return claim->kind != CM_MAPPED_BLOCK && cm_may_have_page_habits(claim->block, claim->size) &&
           cm_undo_page_habits(claim->block, claim->size);
}

/* `locked` is what undo_page_habits has said. */
static bool release(const cm_call *call, const cm_claim *claim, bool locked)
{
    if (locked)
        cm_end_page_locks(claim->block, claim->size);
    switch (claim->kind) {
    case CM_PLAIN_BLOCK:
        return cm_plain_free(call, claim->block, claim->header);
    case CM_DEBUG_BLOCK:
        return cm_debug_free(call, claim);
    default:
        return cm_mapped_free(call, claim->block);
    }
}

void cm_route_free(void *pointer, size_t stated_size, const cm_releaser *by, uintptr_t caller)
{
    if (cm_is_reentered())
        return;
    if (cm_is_debugging())
        cm_debug_prefetch(pointer);
    cm_call call = {.name = by->name, .origin = by->origin, .caller = caller};
    prepare_call(&call, false);
    cm_claim claim;
    if (enter_with_block(&call, pointer, stated_size, &claim) &&
        release(&call, &claim, undo_page_habits(&claim)))
        cm_refund(claim.size);
    cm_thread_leave(&call);
}

/* ---- Resizing ---- */

static bool is_creeping(const cm_claim *claim, size_t size)
{
    size_t change = size > claim->size ? size - claim->size : claim->size - size;
    return claim->size >= CREEPING_FROM && change < claim->size / CREEPING_DIVISOR;
}

static char *resize_in_region(const cm_call *call, const cm_claim *claim, size_t size)
{
    /* What is given up gets wiped. The last page never was the block's alone. */
    size_t in_last_page = (uintptr_t)(claim->block + claim->size) % CM_SETTINGS->page_size;
    if (size < claim->size && claim->size - size > in_last_page && undo_page_habits(claim))
        cm_end_page_locks(claim->block + size, claim->size - size);
    bool resized = claim->kind == CM_PLAIN_BLOCK ? cm_plain_resize(claim, size)
                                                 : cm_debug_resize(call, claim, size);
    return resized ? claim->block : NULL;
}

static char *resize_mapped(const cm_call *call, const cm_claim *claim, size_t size,
                           bool last_resort)
{
    char *block =
        size <= PTRDIFF_MAX / 2 ? cm_mapped_resize(call, claim->block, size, last_resort) : NULL;
    if (block != NULL && size >= claim->size + CM_LARGE_SIZE)
        cm_mapped_drop_spares(size - claim->size);
    if (block != NULL && size > claim->size)
        cm_note_mapped_growth(call, size - claim->size);
    return block;
}

static bool may_stay_in_region(const cm_claim *claim, size_t size)
{
    /* Nothing would look for its pages' habits again, so they end now, with the old block. */
    if (cm_may_have_page_habits(claim->block, claim->size) &&
        !cm_may_have_page_habits(claim->block, size))
        return false;
    /* A debug block moves where it can afford to, so that stale pointers show. */
    if (claim->kind == CM_DEBUG_BLOCK)
        return size > claim->size ||
               (is_creeping(claim, size) && cm_debug_may_shrink_in_place(claim, size));
    /* Between small lengths, the cache is quicker than the index. */
    if (size < CM_SMALL_SIZES && claim->size < CM_SMALL_SIZES)
        return cm_granules_for(size) == cm_granules_for(claim->size);
    /* A large block is in a region only for want of mappings, and may stay. */
    return size <= (claim->size < CM_LARGE_SIZE ? CM_LARGE_SIZE - 1 : CM_MAX_PLAIN_SIZE);
}

/* No new block can be had. Programs count on shrinking even then. */
static char *resize_as_last_resort(const cm_call *call, const cm_claim *claim, size_t size)
{
    if (claim->kind != CM_MAPPED_BLOCK)
        return size <= claim->size ? resize_in_region(call, claim, size) : NULL;
    char *block = resize_mapped(call, claim, size, true);
    if (block == NULL && size <= PTRDIFF_MAX / 2 &&
        cm_empty_quarantines_for(call, size - claim->size))
        block = resize_mapped(call, claim, size, true);
    return block;
}

static char *resize(const cm_call *call, const cm_claim *claim, size_t size, cm_placement placement)
{
    bool mapped = claim->kind == CM_MAPPED_BLOCK;
    char *block = NULL;
    if (!placement.exact && mapped && size >= CM_LARGE_SIZE / 2)
        block = resize_mapped(call, claim, size, false);
    else if (!placement.exact && !mapped && may_stay_in_region(claim, size))
        block = resize_in_region(call, claim, size);
    if (block != NULL)
        return block;
    /* A claim sees only a long block's ends, and a copy must not take in its neighbours. */
    if (claim->kind == CM_PLAIN_BLOCK && !cm_plain_confirm_size(call, claim->block, claim->size))
        return NULL;

    /* A guarded block must move whenever its size changes. */
    if (!placement.exact && is_creeping(claim, size))
        placement = (cm_placement){.creeping = size > claim->size};
    block = cm_place_block(call, &(cm_request){.size = size}, placement);
    if (block == NULL)
        return resize_as_last_resort(call, claim, size);
    bool locked = undo_page_habits(claim);
    if (mapped)
        cm_mapped_open(claim->block, claim->size);
    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): a claim always has a block. */
    memcpy(block, claim->block, cm_at_most(size, claim->size));
    /* A free that won the race has refunded the old block, which the caller will do again. */
    if (!release(call, claim, locked))
        cm_refund(0 - claim->size);
    return block;
}

void *cm_route_resize(void *pointer, size_t size, uintptr_t caller)
{
    if (cm_is_reentered())
        return cm_reentered_resize(pointer, size);
    cm_call call = {.name = "realloc", .origin = CM_FROM_MALLOC, .caller = caller};
    prepare_call(&call, true);
    cm_placement placement = cm_choose_placement(&call, size);
    cm_claim claim;
    char *block = NULL;
    if (enter_with_block(&call, pointer, CM_SIZE_UNSTATED, &claim)) {
        size_t growth = size > claim.size ? size - claim.size : 0;
        if (cm_admit(growth)) {
            block = resize(&call, &claim, size, placement);
            cm_refund(block != NULL ? claim.size + growth - size : growth);
        }
    }
    return end_call(&call, block);
}

bool cm_route_lengthen(const cm_claim *claim, size_t size)
{
    if (cm_is_reentered())
        return false;
    cm_call call = {.name = "realloc"};
    cm_thread_enter(&call);
    bool lengthened = cm_plain_resize(claim, size);
    cm_thread_leave(&call);
    return lengthened;
}

/* ---- The rest ---- */

size_t cm_route_size(void *pointer)
{
    if (cm_is_reentered())
        return cm_reentered_size(pointer);
    cm_call call = {.name = "malloc_usable_size"};
    cm_claim claim;
    cm_thread_prepare(false);
    cm_thread_enter(&call);
    size_t size = claim_block(&call, pointer, CM_TO_USE, &claim) ? claim.size : 0;
    cm_thread_leave(&call);
    return size;
}

bool cm_route_trim(void)
{
    if (cm_is_reentered())
        return false;
    cm_call call = {.name = "malloc_trim"};
    cm_thread_prepare(false);
    cm_thread_enter(&call);
    size_t returned = cm_trim(&call);
    cm_thread_leave(&call);
    return returned != 0;
}
