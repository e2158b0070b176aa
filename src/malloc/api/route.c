#include "malloc/api/route.h"

#include "malloc/cache/plain.h"
#include "malloc/cache/thread.h"
#include "malloc/debug/debug.h"
#include "malloc/mapped/mapped.h"
#include "malloc/mapped/quarantine.h"

#include <errno.h>
#include <string.h>

/* A block this large that grows by less than an eighth is probably going to grow again. */
enum { CREEPING_FROM = 1024, CREEPING_DIVISOR = 8 };

static CM_GLOBAL size_t live_bytes; /* Counted only under a limit. */
static CM_GLOBAL uint64_t requests_seen;

static bool debugging(void)
{
    return CM_OPTIONS->profile != CM_PROFILE_DEFAULT;
}

static cm_call begin_call(const char *name, cm_origin origin, bool allocating)
{
    cm_call call = {.name = name, .origin = origin, .cache = cm_thread_enter(allocating)};
    if (debugging() && CM_OPTIONS->stack_depth != 0)
        call.stack = cm_stack_capture(CM_OPTIONS->stack_depth);
    return call;
}

static void *end_call(const cm_call *call, void *block)
{
    cm_thread_leave(call->cache);
    if (block == NULL)
        errno = ENOMEM;
    return block;
}

/* ---- Options that refuse requests ---- */

static void refund(size_t size)
{
    if (CM_OPTIONS->limit != 0)
        __atomic_fetch_sub(&live_bytes, size, __ATOMIC_RELAXED);
}

static bool fits_limit(size_t size)
{
    size_t live = __atomic_load_n(&live_bytes, __ATOMIC_RELAXED);
    do {
        if (size > CM_OPTIONS->limit - live)
            return false;
    } while (!__atomic_compare_exchange_n(&live_bytes, &live, live + size, true, __ATOMIC_RELAXED,
                                          __ATOMIC_RELAXED));
    return true;
}

/* Whether a request may have `size` more bytes; if so, they are charged. */
static bool admit(size_t size)
{
    if (CM_OPTIONS->fail_rate != 0) {
        uint64_t position = __atomic_fetch_add(&requests_seen, 1, __ATOMIC_RELAXED);
        if (cm_random(&position) % CM_OPTIONS->fail_rate == 0)
            return false;
    }
    return CM_OPTIONS->limit == 0 || fits_limit(size);
}

/* ---- Allocating ---- */

/* The fast path counts down too, and comes here when the count has run out. */
static bool is_sampled(const cm_call *call)
{
    cm_thread *thread = &cm_this_thread;
    size_t rate = cm_at_most(CM_OPTIONS->sample_rate, INT32_MAX);
    if (rate == 0) {
        thread->requests_until_sample = PTRDIFF_MAX;
        return false;
    }
    if (thread->requests_until_sample == 0) /* It is a thread's first, or follows a sample. */
        thread->requests_until_sample =
            1 + (ptrdiff_t)(cm_random(&call->cache->random_counter) % (2 * rate - 1));
    return --thread->requests_until_sample == 0;
}

/* With `creeping`, the block is placed so that it can grow a good way without moving. */
static char *place_in_region(const cm_call *call, cm_request request, bool creeping)
{
    if (debugging())
        return cm_debug_allocate(call, &request, creeping ? request.size / 4 : 0);
    /* Aligned to its size, no other creeping block is put right behind it. */
    if (creeping && request.size >= CM_SMALL_SIZES && request.size < CM_LARGE_SIZE)
        request.alignment = (size_t)2 << (63 - __builtin_clzl(request.size + CM_GRANULE));
    return cm_plain_allocate(call, &request, call->origin);
}

static char *place(const cm_call *call, const cm_request *request, bool guarded, bool creeping)
{
    size_t extent = request->size > request->alignment ? request->size : request->alignment;
    if (extent > CM_MAX_PLAIN_SIZE ||
        ((guarded || extent >= CM_LARGE_SIZE) && cm_mapped_within_budget(extent))) {
        char *block = cm_mapped_allocate(call, request, guarded);
        if (block != NULL || extent > CM_MAX_PLAIN_SIZE)
            return block;
    }
    return place_in_region(call, *request, creeping);
}

/* Everything that is only being held back makes way before a request fails. */
static void reclaim(const cm_call *call)
{
    cm_debug_flush(call);
    cm_cache_flush(call);
    cm_mapped_release_freed();
    for (size_t arena = 0; arena < cm_arena_count(); arena++) {
        cm_cache_clear_shelf(call, &cm_arenas[arena]);
        cm_arena_drop_empty_regions(&cm_arenas[arena]);
    }
}

/* When no more can be mapped, another thread's arena may still have room. */
static char *place_in_any_arena(const cm_call *call, const cm_request *request)
{
    cm_arena *own = call->cache->arena;
    char *block = NULL;
    for (size_t arena = 0; block == NULL && arena < cm_arena_count(); arena++) {
        call->cache->arena = &cm_arenas[arena];
        block = place(call, request, false, false);
    }
    call->cache->arena = own;
    return block;
}

static char *allocate(const cm_call *call, const cm_request *request, bool creeping)
{
    /* No system has the address space, so there is nothing to reclaim it for. */
    const size_t beyond_reach = (size_t)1 << (CM_ADDRESS_BITS - 1);
    if (request->size >= beyond_reach || request->alignment >= beyond_reach)
        return NULL;
    /* A guarded block must move whenever it grows. */
    bool guarded = (is_sampled(call) || CM_OPTIONS->profile == CM_PROFILE_GUARD) && !creeping;
    char *block = place(call, request, guarded, creeping);
    if (block == NULL) {
        reclaim(call);
        block = place(call, request, guarded, false);
    }
    return block != NULL ? block : place_in_any_arena(call, request);
}

void *cm_route_allocate(const char *name, cm_origin origin, cm_request request)
{
    cm_call call = begin_call(name, origin, true);
    char *block = NULL;
    if (admit(request.size)) {
        block = allocate(&call, &request, false);
        if (block == NULL)
            refund(request.size);
    }
    return end_call(&call, block);
}

/* ---- Blocks that the program hands in ---- */

static bool claim_block(const cm_call *call, char *pointer, cm_purpose purpose, cm_claim *claim)
{
    cm_os_region *region = cm_region_for(pointer);
    if (region == NULL)
        return cm_mapped_claim(call, pointer, purpose, claim);
    return debugging() ? cm_debug_claim(call, region, pointer, purpose, claim)
                       : cm_plain_claim(call, region, pointer, purpose, claim);
}

/* The block is sound, so after a report the call goes on. */
static void check_pairing(const cm_call *call, const cm_claim *claim, size_t stated_size)
{
    static const char *const hints[] = {
        [CM_FROM_MALLOC] = "The block came from malloc or its family, and needs free.",
        [CM_FROM_NEW] = "The block came from operator new, and needs operator delete.",
        [CM_FROM_NEW_ARRAY] = "The block came from operator new[], and needs operator delete[].",
    };
    bool wrong_family = call->origin != claim->origin;
    if (!CM_OPTIONS->check_pairing || call->origin == CM_FROM_ANY ||
        claim->origin > CM_FROM_NEW_ARRAY ||
        (!wrong_family && (stated_size == CM_SIZE_UNSTATED || stated_size == claim->size)))
        return;
    cm_call_fail(call,
                 &(cm_report){
                     .kind = wrong_family ? CM_MISUSE_MISMATCHED_FREE : CM_MISUSE_SIZE_MISMATCH,
                     .address = claim->block,
                     .block = claim->block,
                     .size = claim->size,
                     .claimed_size = stated_size,
                     .allocated_by = claim->allocated_by,
                     .hint = wrong_family ? hints[claim->origin] : NULL,
                 });
}

static bool release(const cm_call *call, const cm_claim *claim)
{
    switch (claim->kind) {
    case CM_PLAIN_BLOCK:
        return cm_plain_free(call, claim->block, claim->header);
    case CM_DEBUG_BLOCK:
        return cm_debug_free(call, claim);
    default:
        return cm_mapped_free(call, claim->block);
    }
}

void cm_route_free(const char *name, cm_origin origin, void *pointer, size_t stated_size)
{
    cm_call call = begin_call(name, origin, false);
    cm_claim claim;
    if (claim_block(&call, pointer, CM_TO_FREE, &claim)) {
        check_pairing(&call, &claim, stated_size);
        if (release(&call, &claim))
            refund(claim.size);
    }
    cm_thread_leave(call.cache);
}

static char *resize_without_copying(const cm_call *call, const cm_claim *claim, size_t size)
{
    switch (claim->kind) {
    case CM_PLAIN_BLOCK: {
        /* A large block is in a region only for want of mappings, and may stay. */
        size_t most = claim->size < CM_LARGE_SIZE ? CM_LARGE_SIZE - 1 : CM_MAX_PLAIN_SIZE;
        /* Between small lengths, the cache is quicker than the index. */
        if (size < CM_SMALL_SIZES && claim->size < CM_SMALL_SIZES &&
            cm_granules_for(size) != cm_granules_for(claim->size))
            return NULL;
        return size <= most && cm_plain_resize(claim, size) ? claim->block : NULL;
    }
    case CM_DEBUG_BLOCK:
        return size > claim->size && cm_debug_resize(call, claim, size) ? claim->block : NULL;
    default:
        return size >= CM_LARGE_SIZE / 2 && size <= PTRDIFF_MAX
                   ? cm_mapped_resize(call, claim->block, size, false)
                   : NULL;
    }
}

/* No new block can be had. Programs count on shrinking even then. */
static char *resize_as_last_resort(const cm_call *call, const cm_claim *claim, size_t size)
{
    if (claim->kind == CM_MAPPED_BLOCK)
        return size <= PTRDIFF_MAX / 2 ? cm_mapped_resize(call, claim->block, size, true) : NULL;
    if (size > claim->size)
        return NULL;
    bool shrunk = claim->kind == CM_PLAIN_BLOCK ? cm_plain_resize(claim, size)
                                                : cm_debug_resize(call, claim, size);
    return shrunk ? claim->block : NULL;
}

static char *resize(const cm_call *call, const cm_claim *claim, size_t size)
{
    char *block = resize_without_copying(call, claim, size);
    if (block != NULL)
        return block;
    bool creeping = claim->size >= CREEPING_FROM && size > claim->size &&
                    size - claim->size < claim->size / CREEPING_DIVISOR;
    block = allocate(call, &(cm_request){.size = size}, creeping);
    if (block == NULL)
        return resize_as_last_resort(call, claim, size);
    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): a claim always has a block. */
    memcpy(block, claim->block, cm_at_most(size, claim->size));
    release(call, claim);
    return block;
}

void *cm_route_resize(void *pointer, size_t size)
{
    cm_call call = begin_call("realloc", CM_FROM_MALLOC, true);
    cm_claim claim;
    char *block = NULL;
    if (claim_block(&call, pointer, CM_TO_FREE, &claim)) {
        check_pairing(&call, &claim, CM_SIZE_UNSTATED);
        size_t growth = size > claim.size ? size - claim.size : 0;
        if (admit(growth)) {
            block = resize(&call, &claim, size);
            refund(block != NULL ? claim.size + growth - size : growth);
        }
    }
    return end_call(&call, block);
}

size_t cm_route_size(void *pointer)
{
    cm_call call = {.name = "malloc_usable_size", .cache = cm_thread_enter(false)};
    cm_claim claim;
    size_t size = claim_block(&call, pointer, CM_TO_USE, &claim) ? claim.size : 0;
    cm_thread_leave(call.cache);
    return size;
}

bool cm_route_trim(void)
{
    cm_call call = {.name = "malloc_trim", .cache = cm_thread_enter(false)};
    size_t returned = cm_freed_spare_bytes();
    cm_cache_flush(&call);
    cm_mapped_drop_spares(SIZE_MAX);
    for (size_t arena = 0; arena < cm_arena_count(); arena++) {
        cm_cache_clear_shelf(&call, &cm_arenas[arena]);
        returned += cm_arena_trim(&cm_arenas[arena]);
    }
    cm_thread_leave(call.cache);
    return returned != 0;
}
