#include "malloc/mapped/mapped.h"

#include "malloc/mapped/pool.h"
#include "malloc/mapped/quarantine.h"
#include "malloc/mapped/spares.h"
#include "malloc/state/dye.h"
#include "os/pages.h"

#include <string.h>

enum {
    LEAST_FRONT_CANARY = 16,
    /* A canary in front makes a second page of an untouched block resident. Among this many, a
     * block starts right at its fence instead. */
    MANY_LARGE_BLOCKS = 1024,
};

static CM_GLOBAL cm_mapped_totals totals;
static CM_GLOBAL size_t guarded_count;

static void lock(void)
{
    cm_take_lock(CM_MAPPED_LOCK, 0);
}

static void unlock(void)
{
    cm_drop_lock(CM_MAPPED_LOCK, 0);
}

/* `sign` is 1 as a block comes, and -1 as it goes. */
static void count(const cm_mapping *mapping, ptrdiff_t sign)
{
    size_t one = (size_t)sign;
    totals.blocks += one;
    totals.pages += one * mapping->pages_size;
    if (mapping->guarded && mapping->size < CM_LARGE_SIZE) {
        totals.other_bytes += one * mapping->size;
        __atomic_fetch_add(&cm_tally_of(mapping->allocated_by)->guarded, (uint32_t)one,
                           __ATOMIC_RELAXED);
        __atomic_store_n(&guarded_count, guarded_count + one, __ATOMIC_RELAXED);
    } else {
        totals.large_blocks += one;
        totals.large_pages += one * mapping->pages_size;
    }
}

/* ---- Faults ---- */

static cm_report report_on(const cm_mapping *mapping, cm_misuse kind, const void *address)
{
    size_t readable = mapping->state == CM_MAPPING_LIVE ? mapping->pages_size : 0;
    return (cm_report){.kind = kind,
                       .address = address,
                       .block = mapping->block,
                       .size = mapping->size,
                       .readable_begin = mapping->pages,
                       .readable_end = mapping->pages + readable,
                       .allocated_by = mapping->allocated_by,
                       .freed_by = mapping->freed_by};
}

static size_t front_canary_size(const cm_mapping *mapping)
{
    return (size_t)(mapping->block - mapping->pages);
}

static size_t rear_canary_size(const cm_mapping *mapping)
{
    return mapping->pages_size - front_canary_size(mapping) - mapping->size;
}

static void write_canaries(const cm_mapping *mapping)
{
    uint64_t canary = cm_canary_for(mapping->block);
    cm_repeat_fill(mapping->pages, front_canary_size(mapping), canary);
    cm_repeat_fill(mapping->block + mapping->size, rear_canary_size(mapping), canary);
}

static bool canary_damage(const cm_mapping *mapping, cm_report *report)
{
    uint64_t canary = cm_canary_for(mapping->block);
    cm_misuse kind = CM_MISUSE_UNDERFLOW;
    const char *damage = cm_repeat_damage(mapping->pages, front_canary_size(mapping), canary);
    if (damage == NULL) {
        kind = CM_MISUSE_OVERFLOW;
        damage =
            cm_repeat_damage(mapping->block + mapping->size, rear_canary_size(mapping), canary);
    }
    if (damage != NULL)
        *report = report_on(mapping, kind, damage);
    return damage != NULL;
}

bool cm_mapped_explain_access(const void *address, cm_report *report)
{
    const cm_mapping *mapping = cm_mapping_around(address);
    bool live = mapping != NULL && mapping->state == CM_MAPPING_LIVE;
    /* Inside a live block, the program has changed the protection itself. */
    if (mapping == NULL ||
        (live && (uintptr_t)address - (uintptr_t)mapping->pages < mapping->pages_size))
        return false;
    cm_misuse kind =
        (const char *)address < mapping->block ? CM_MISUSE_UNDERFLOW : CM_MISUSE_OVERFLOW;
    *report = report_on(mapping, live ? kind : CM_MISUSE_USE_AFTER_FREE, address);
    return true;
}

bool cm_mapped_let_through(const void *address)
{
    char *page = (char *)address - (uintptr_t)address % CM_SETTINGS->page_size;
    lock();
    cm_mapping *mapping = cm_mapping_around(address);
    bool opened = mapping != NULL && cm_reservation_breach(mapping, page);
    unlock();
    return opened;
}

/* With the lock held, returns the live mapping; or drops it, reports and returns NULL. */
static cm_mapping *find_live_or_fail(const cm_call *call, const char *pointer, cm_purpose purpose)
{
    cm_mapping *mapping = cm_mapping_around(pointer);
    bool is_block = mapping != NULL && mapping->block == pointer;
    if (is_block && mapping->state == CM_MAPPING_LIVE)
        return mapping;
    cm_misuse kind = is_block ? cm_misuse_if_freed(purpose) : cm_misuse_if_invalid(purpose);
    cm_report report = mapping != NULL ? report_on(mapping, kind, pointer) : (cm_report){0};
    unlock();
    if (mapping != NULL)
        cm_call_fail(call, &report);
    else
        cm_call_fail_on_foreign(call, pointer, purpose);
    return NULL;
}

void cm_mapped_verify(const cm_call *call)
{
    cm_report report;
    size_t position = 0;
    for (const cm_mapping *mapping; (mapping = cm_next_live_mapping(&position)) != NULL;) {
        if (canary_damage(mapping, &report))
            cm_call_fail(call, &report);
    }
}

/* ---- Making ---- */

static cm_layout lay_out(const cm_request *request, cm_placement placement)
{
    bool loose = placement.guarded && request->alignment == 0;
    size_t loose_alignment = placement.exact ? 1 : CM_OPTIONS->guard_align;
    cm_layout layout = {.alignment = loose ? loose_alignment : cm_alignment_of(request)};
    /* A mapping of its own can move to grow. */
    if (placement.creeping && !cm_can_afford_a_mapping())
        layout.room = cm_whole_pages(request->size / 2);
    if (placement.guarded ? CM_OPTIONS->guard_side == CM_GUARD_BEFORE
                          : totals.large_blocks >= MANY_LARGE_BLOCKS &&
                                (cm_can_afford_a_mapping() || cm_pools_may_mark())) {
        layout.pages_size = cm_whole_pages(request->size + 1);
        return layout;
    }
    /* A large block's overflow by one should be reported by free like any other's. */
    size_t step = cm_at_most(layout.alignment, CM_SETTINGS->page_size);
    size_t extent = cm_align_up(request->size + !placement.guarded, step);
    layout.pages_size = cm_whole_pages(LEAST_FRONT_CANARY + extent);
    layout.offset = layout.pages_size - extent;
    return layout;
}

char *cm_mapped_allocate(const cm_call *call, const cm_request *request, cm_placement placement,
                         size_t *fresh)
{
    size_t written = 0;
    lock();
    /* The policy asked without the lock, so another thread may have taken the last place. */
    bool over_budget = placement.guarded && !placement.exact && request->size < CM_LARGE_SIZE &&
                       guarded_count >= CM_OPTIONS->guard_budget;
    placement.guarded &= !over_budget;
    cm_layout layout = lay_out(request, placement);
    cm_mapping *mapping =
        over_budget && request->alignment < CM_LARGE_SIZE ? NULL : cm_mapping_new();
    if (mapping != NULL) {
        *mapping =
            (cm_mapping){.size = request->size,
                         .origin = call->origin,
                         .guarded = placement.guarded,
                         .allocated_by = placement.guarded || cm_is_debugging() ? call->stack : 0};
        if (cm_reservation_make(mapping, &layout, &written)) {
            count(mapping, 1);
        } else {
            cm_mapping_delete(mapping);
            mapping = NULL;
        }
    }
    unlock();
    if (mapping == NULL)
        return NULL;
    *fresh = mapping->pages_size - written;
    if (request->zeroed)
        memset(mapping->pages, 0, written);
    else if (cm_is_debugging() && request->size < CM_LARGE_SIZE)
        cm_dye_new_block(mapping->block, request->size);
    write_canaries(mapping);
    return mapping->block;
}

/* ---- Using ---- */

bool cm_mapped_claim(const cm_call *call, char *pointer, cm_purpose purpose, cm_claim *claim)
{
    lock();
    const cm_mapping *mapping = find_live_or_fail(call, pointer, purpose);
    if (mapping == NULL)
        return false;
    *claim = (cm_claim){.kind = CM_MAPPED_BLOCK,
                        .block = pointer,
                        .size = mapping->size,
                        .origin = mapping->origin,
                        .allocated_by = mapping->allocated_by};
    cm_report report;
    bool damaged = canary_damage(mapping, &report);
    unlock();
    if (damaged)
        cm_call_fail(call, &report);
    return !damaged;
}

bool cm_mapped_free(const cm_call *call, char *block)
{
    lock();
    cm_mapping *mapping = find_live_or_fail(call, block, CM_TO_FREE);
    if (mapping == NULL)
        return false;
    mapping->freed_by = call->stack;
    count(mapping, -1);
    cm_quarantine_hold(mapping, cm_spares_take_over(mapping, totals.large_pages));
    unlock();
    return true;
}

void cm_mapped_open(char *block, size_t size)
{
    size_t front = (uintptr_t)block % CM_SETTINGS->page_size;
    if (size < CM_SETTINGS->page_size)
        return;
    cm_os_open(block - front, cm_whole_pages(front + size));
    cm_os_unmark(block - front, cm_whole_pages(front + size));
}

/* A block that moves gets room to grow by half, which keeps growth in small steps linear. */
static cm_mapping *resize_pages(const cm_call *call, cm_mapping *mapping, size_t pages_size,
                                bool last_resort)
{
    size_t capacity = (size_t)(mapping->reservation + mapping->reservation_size - mapping->pages);
    if (pages_size + CM_SETTINGS->page_size <= capacity)
        return cm_reservation_resize(mapping, pages_size) ? mapping : NULL;
    cm_mapping *moved = cm_mapping_new();
    if (moved == NULL)
        return NULL;
    if (!cm_reservation_move(mapping, moved, pages_size,
                             last_resort ? 0 : cm_whole_pages(pages_size / 2))) {
        cm_mapping_delete(moved);
        return NULL;
    }
    mapping->freed_by = call->stack;
    cm_quarantine_hold(mapping, true);
    return moved;
}

char *cm_mapped_resize(const cm_call *call, char *block, size_t size, bool last_resort)
{
    lock();
    cm_mapping *mapping = cm_mapping_around(block);
    if (mapping == NULL || mapping->block != block || mapping->state != CM_MAPPING_LIVE ||
        (mapping->guarded && (size > mapping->size || !last_resort))) {
        unlock();
        return NULL;
    }
    cm_mapping old = *mapping;
    size_t pages_size = cm_whole_pages(front_canary_size(mapping) + size + 1);
    if (last_resort && size <= old.size)
        pages_size = old.pages_size; /* So that no system call can fail. */
    cm_mapping *resized = resize_pages(call, mapping, pages_size, last_resort);
    if (resized == NULL) {
        unlock();
        return NULL;
    }
    resized->size = size;
    resized->origin = CM_FROM_MALLOC;
    resized->allocated_by = call->stack;
    count(&old, -1);
    count(resized, 1);
    cm_mapping now = *resized;
    unlock();

    if (size > old.size)
        memset(now.block + old.size, CM_WIPE_BYTE,
               cm_at_most(size - old.size, rear_canary_size(&old)));
    /* Within the same pages, growing leaves a canary that is already right. */
    if (now.block != old.block || pages_size != old.pages_size || size < old.size)
        write_canaries(&now);
    return now.block;
}

/* ---- All of them ---- */

size_t cm_mapped_drop_spares(size_t size)
{
    if (size == 0 || cm_spare_bytes() == 0)
        return 0;
    lock();
    size_t before = cm_spare_bytes();
    cm_spares_drop(size);
    size_t dropped = before - cm_spare_bytes();
    unlock();
    return dropped;
}

void cm_mapped_release_freed(void)
{
    lock();
    cm_quarantine_release_all();
    unlock();
}

cm_mapped_totals cm_mapped_count(void)
{
    lock();
    cm_mapped_totals now = totals;
    now.held_bytes = cm_quarantine_bytes();
    unlock();
    return now;
}

size_t cm_mapped_guarded_count(void)
{
    return __atomic_load_n(&guarded_count, __ATOMIC_RELAXED);
}

void cm_mapped_own_memory(cm_memory_visitor *visit, void *context)
{
    cm_mappings_own_memory(visit, context);
    cm_pools_own_memory(visit, context);
    cm_spares_own_memory(visit, context);
}
