#include "malloc/mapped/mapped.h"

#include "malloc/arena/arena.h"
#include "malloc/arena/diagnose.h"
#include "malloc/cache/cache.h"
#include "malloc/cache/thread.h"
#include "malloc/mapped/quarantine.h"
#include "malloc/state/pattern.h"
#include "os/pages.h"
#include "os/process.h"
#include "os/trap.h"

#include <string.h>

enum {
    /* Open pages and closed ones on each side, unless those merge with a neighbour's. */
    KERNEL_MAPPINGS_EACH = 3,
    LEAST_FRONT_CANARY = 16,
    /* Each sampled block takes a page or more, so production affords only so many. */
    MAX_MAPPINGS_WHEN_SAMPLING = 512,
};

static CM_GLOBAL cm_lock lock;
static CM_GLOBAL size_t budget; /* 0 until the first mapped block. */

void cm_mapped_lock(void)
{
    cm_lock_acquire(&lock);
}

void cm_mapped_unlock(void)
{
    cm_lock_release(&lock);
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

static void on_trap(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number;
    /* A fault inside the layer may have come with the lock held. */
    bool may_lock = !cm_this_thread.in_slow_path;
    if (may_lock)
        cm_mapped_lock();
    const cm_mapping *found = info->si_code > 0 ? cm_mappings_around(info->si_addr) : NULL;
    cm_mapping mapping = found != NULL ? *found : (cm_mapping){0};
    if (may_lock)
        cm_mapped_unlock();

    /* Inside a live block, the program has changed the protection itself. */
    bool live = mapping.state == CM_MAPPING_LIVE;
    if (found != NULL &&
        !(live && (uintptr_t)info->si_addr - (uintptr_t)mapping.pages < mapping.pages_size)) {
        cm_misuse kind =
            (char *)info->si_addr < mapping.block ? CM_MISUSE_UNDERFLOW : CM_MISUSE_OVERFLOW;
        cm_report report =
            report_on(&mapping, live ? kind : CM_MISUSE_USE_AFTER_FREE, info->si_addr);
        report.signal_context = context;
        cm_call_fail(&(cm_call){.name = "access"}, &report);
    }
    cm_os_pass_trap_on();
}

/* With the lock held, returns the live mapping; or drops it, reports and returns NULL. */
static cm_mapping *find_live_or_fail(const cm_call *call, const char *pointer, cm_purpose purpose)
{
    cm_mapping *mapping = cm_mappings_find(pointer);
    if (mapping != NULL && mapping->state == CM_MAPPING_LIVE)
        return mapping;
    cm_misuse kind = mapping != NULL ? cm_misuse_if_freed(purpose) : cm_misuse_if_invalid(purpose);
    if (mapping == NULL)
        mapping = cm_mappings_around(pointer);
    cm_report report = mapping != NULL ? report_on(mapping, kind, pointer) : (cm_report){0};
    cm_mapped_unlock();
    if (mapping != NULL)
        cm_call_fail(call, &report);
    else
        cm_diagnose_foreign_pointer(call, pointer, purpose);
    return NULL;
}

void cm_mapped_verify(const cm_call *call)
{
    cm_report report;
    for (const cm_mapping *mapping = NULL; (mapping = cm_mappings_next(mapping)) != NULL;) {
        if (mapping->state == CM_MAPPING_LIVE && canary_damage(mapping, &report))
            cm_call_fail(call, &report);
    }
}

/* ---- Making ---- */

/* A program that never maps a block never pays for this, nor sees the handler. */
static void prepare_once(void)
{
    if (budget != 0)
        return;
    budget = cm_os_mapping_limit() / 2 / KERNEL_MAPPINGS_EACH + 1;
    cm_os_catch_traps(on_trap);
}

bool cm_mapped_within_budget(size_t size)
{
    cm_mapped_lock();
    prepare_once();
    size_t share = budget;
    if (size < CM_LARGE_SIZE)
        share = CM_OPTIONS->profile == CM_PROFILE_GUARD
                    ? budget - budget / 8
                    : cm_at_most(budget / 2, MAX_MAPPINGS_WHEN_SAMPLING);
    /* Freed blocks make way, but not the last of them. */
    while (cm_mappings_count() >= share && cm_freed_count() > share / 8)
        cm_freed_release_oldest();
    bool within = cm_mappings_count() < share;
    cm_mapped_unlock();
    return within;
}

/* Sets pages_size, and returns how far into the pages the block starts. */
static size_t lay_out(cm_mapping *mapping, size_t alignment)
{
    size_t page = CM_SETTINGS->page_size;
    if (mapping->guarded && CM_OPTIONS->guard_side == CM_GUARD_BEFORE) {
        mapping->pages_size = cm_whole_pages(mapping->size + 1);
        return 0;
    }
    /* A large block's overflow by one should be reported by free like any other's,
     * also in a program that handles SIGSEGV itself. */
    size_t step = cm_at_most(alignment, page);
    size_t extent = cm_align_up(mapping->size + !mapping->guarded, step);
    mapping->pages_size = cm_whole_pages(LEAST_FRONT_CANARY + extent);
    return mapping->pages_size - extent;
}

/* Reserves `capacity` bytes of pages, and a closed page on each side. */
static bool reserve(cm_mapping *mapping, size_t capacity, size_t offset, size_t alignment)
{
    size_t page = CM_SETTINGS->page_size;
    size_t slack = alignment > page ? alignment - page : 0;
    if (capacity > PTRDIFF_MAX || slack > PTRDIFF_MAX / 2)
        return false;
    char *reserved = cm_os_reserve(capacity + 2 * page + slack, false);
    if (reserved == NULL)
        return false;
    size_t skipped = slack != 0 ? cm_padding_to(reserved + page + offset, alignment) : 0;
    mapping->reservation = reserved + skipped;
    mapping->reservation_size = capacity + 2 * page;
    mapping->pages = mapping->reservation + page;
    mapping->block = mapping->pages + offset;
    cm_os_unmap(reserved, skipped);
    cm_os_unmap(mapping->reservation + mapping->reservation_size, slack - skipped);
    return true;
}

/* New memory for a large block is taken from the arena's idle memory, so that
 * the two do not add up to a higher peak. */
static void make_way_for(const cm_call *call, size_t size)
{
    if (size >= CM_LARGE_SIZE / 2)
        cm_arena_make_way(call->cache->arena, size);
}

char *cm_mapped_allocate(const cm_call *call, const cm_request *request, bool guarded)
{
    cm_mapping mapping = {.size = request->size,
                          .origin = call->origin,
                          .guarded = guarded,
                          .allocated_by = call->stack};
    if (guarded && call->stack == 0 && CM_OPTIONS->stack_depth != 0)
        mapping.allocated_by = cm_stack_capture(CM_OPTIONS->stack_depth);
    size_t alignment =
        guarded && request->alignment == 0 ? CM_OPTIONS->guard_align : cm_alignment_of(request);
    size_t offset = lay_out(&mapping, alignment);
    if (!reserve(&mapping, mapping.pages_size, offset, alignment))
        return NULL;

    cm_mapped_lock();
    prepare_once();
    size_t reused = guarded || request->size < CM_LARGE_SIZE
                        ? 0
                        : cm_freed_move_spare_to(mapping.pages, mapping.pages_size);
    bool made = cm_mappings_make_room() && cm_os_open(mapping.pages, mapping.pages_size);
    if (made)
        cm_mappings_add(&mapping);
    cm_mapped_unlock();
    if (!made) {
        cm_os_unmap(mapping.reservation, mapping.reservation_size);
        return NULL;
    }
    make_way_for(call, mapping.pages_size - reused);
    if (request->zeroed)
        memset(mapping.pages, 0, reused);
    write_canaries(&mapping);
    return mapping.block;
}

/* ---- Using ---- */

bool cm_mapped_claim(const cm_call *call, char *pointer, cm_purpose purpose, cm_claim *claim)
{
    cm_mapped_lock();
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
    cm_mapped_unlock();
    if (damaged)
        cm_call_fail(call, &report);
    return !damaged;
}

bool cm_mapped_free(const cm_call *call, char *block)
{
    cm_mapped_lock();
    cm_mapping *mapping = find_live_or_fail(call, block, CM_TO_FREE);
    if (mapping == NULL)
        return false;
    mapping->freed_by = call->stack == 0 && mapping->allocated_by != 0
                            ? cm_stack_capture(CM_OPTIONS->stack_depth)
                            : call->stack;
    cm_freed_hold(mapping);
    cm_mapped_unlock();
    return true;
}

static bool shrink_pages(cm_mapping *mapping, size_t pages_size)
{
    size_t page = CM_SETTINGS->page_size;
    char *end = mapping->pages + pages_size;
    if (!cm_os_close(end, page))
        return false;
    if (!cm_os_discard(end, page) && cm_os_open(end, page)) {
        memset(end, CM_WIPE_BYTE, page);
        cm_os_close(end, page);
    }
    size_t kept = pages_size + 2 * page;
    cm_os_unmap(mapping->reservation + kept, mapping->reservation_size - kept);
    mapping->reservation_size = kept;
    return true;
}

/* Moves the pages to a reservation with room to grow by half, which keeps
 * growth in small steps linear. The room is made part of the same kernel
 * mapping, as the next move requires. */
static cm_mapping *move_pages(cm_mapping *mapping, size_t pages_size)
{
    cm_mapping moved = *mapping;
    size_t offset = front_canary_size(mapping);
    size_t capacity = cm_whole_pages(pages_size + pages_size / 2);
    if (!reserve(&moved, capacity, offset, CM_GRANULE))
        return NULL;
    if (!cm_os_move(mapping->pages, mapping->pages_size, moved.pages, capacity)) {
        cm_os_reserve_at(moved.pages, capacity);
        cm_os_unmap(moved.reservation, moved.reservation_size);
        return NULL;
    }
    cm_os_close(moved.pages + pages_size, capacity - pages_size);
    cm_freed_hold_emptied(mapping);
    return cm_mappings_add(&moved);
}

/* For when there is no address space for the old and the new reservation at once. The
 * kernel leaves no room in front, so the contents slide up to make the closed page. */
static cm_mapping *move_pages_thriftily(cm_mapping *mapping, size_t pages_size)
{
    size_t page = CM_SETTINGS->page_size;
    cm_mapping moved = *mapping;
    moved.reservation_size = pages_size + 2 * page;
    moved.reservation =
        cm_os_move_anywhere(mapping->pages, mapping->pages_size, moved.reservation_size);
    if (moved.reservation == NULL)
        return NULL;
    moved.pages = moved.reservation + page;
    moved.block = moved.pages + front_canary_size(mapping);
    memmove(moved.pages, moved.reservation, mapping->pages_size);
    cm_os_close(moved.reservation, page);
    cm_os_close(moved.pages + pages_size, page);
    cm_freed_hold_emptied(mapping);
    return cm_mappings_add(&moved);
}

static cm_mapping *resize_pages(cm_mapping *mapping, size_t pages_size, bool last_resort)
{
    size_t old_size = mapping->pages_size;
    if (pages_size <= old_size)
        return pages_size == old_size || shrink_pages(mapping, pages_size) ? mapping : NULL;
    if (pages_size + 2 * CM_SETTINGS->page_size > mapping->reservation_size)
        return (last_resort ? move_pages_thriftily : move_pages)(mapping, pages_size);
    return cm_os_open(mapping->pages + old_size, pages_size - old_size) ? mapping : NULL;
}

char *cm_mapped_resize(const cm_call *call, char *block, size_t size, bool last_resort)
{
    cm_mapped_lock();
    bool may_move = cm_mappings_make_room();
    cm_mapping *mapping = cm_mappings_find(block);
    if (mapping == NULL || mapping->state != CM_MAPPING_LIVE ||
        (size > mapping->size ? mapping->guarded || !may_move : mapping->guarded && !last_resort)) {
        cm_mapped_unlock();
        return NULL;
    }
    cm_mapping old = *mapping;
    size_t pages_size = cm_whole_pages(front_canary_size(mapping) + size + 1);
    if (last_resort && size <= old.size)
        pages_size = old.pages_size; /* So that no system call can fail. */
    mapping->freed_by = call->stack; /* For the old address, should the block leave it. */
    cm_mapping *resized = resize_pages(mapping, pages_size, last_resort);
    if (resized == NULL) {
        mapping->freed_by = 0;
        cm_mapped_unlock();
        return NULL;
    }
    resized->size = size;
    resized->pages_size = pages_size;
    resized->origin = CM_FROM_MALLOC;
    resized->allocated_by = call->stack;
    resized->freed_by = 0;
    cm_mapping now = *resized;
    cm_mapped_unlock();

    if (size > old.size)
        memset(now.block + old.size, CM_WIPE_BYTE,
               cm_at_most(size - old.size, rear_canary_size(&old)));
    /* Within the same pages, growing leaves a canary that is already right. */
    if (now.block != old.block || pages_size != old.pages_size || size < old.size)
        write_canaries(&now);
    if (pages_size > old.pages_size) {
        cm_mapped_drop_spares(
            pages_size - old.pages_size >= CM_LARGE_SIZE ? pages_size - old.pages_size : 0);
        make_way_for(call, pages_size - old.pages_size);
    }
    return now.block;
}

void cm_mapped_drop_spares(size_t size)
{
    if (size == 0 || cm_freed_spare_bytes() == 0)
        return;
    cm_mapped_lock();
    cm_freed_drop_spares(size);
    cm_mapped_unlock();
}

void cm_mapped_release_freed(void)
{
    cm_mapped_lock();
    while (cm_freed_release_oldest())
        continue;
    cm_mapped_unlock();
}
