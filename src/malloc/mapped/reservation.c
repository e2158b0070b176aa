#include "malloc/mapped/reservation.h"

#include "malloc/mapped/pool.h"
#include "malloc/mapped/spares.h"
#include "os/pages.h"

/* Open pages and closed ones on each side. In a pool, closed ones merge with a neighbour's. */
enum { COST_OF_A_MAPPING = 3, COST_IN_A_POOL = 2 };

static CM_GLOBAL size_t kernel_mappings;

/* ---- The kernel's limit ---- */

static size_t budget(void)
{
    return CM_SETTINGS->mapping_limit / 2;
}

/* A freed block of a pool that is fenced by protection merges with its neighbours. That of any
 * other pool costs most while it is closed by protection. */
static size_t cost_of(const cm_mapping *mapping)
{
    if (mapping->pool == NULL)
        return COST_OF_A_MAPPING;
    bool apart = mapping->state == CM_MAPPING_LIVE || !mapping->guarded;
    return mapping->fence == CM_FENCE_OF_PROTECTION && apart ? COST_IN_A_POOL : 0;
}

size_t cm_kernel_mappings(void)
{
    return kernel_mappings;
}

/* The last eighth is for the freed blocks of pools. */
bool cm_can_afford_a_mapping(void)
{
    return cm_kernel_mappings() + COST_OF_A_MAPPING <= budget() - budget() / 8;
}

size_t cm_guard_capacity(void)
{
    size_t by_mappings =
        cm_pools_may_mark() ? SIZE_MAX : (budget() - budget() / 4) / COST_IN_A_POOL;
    return cm_at_most(by_mappings,
                      CM_SETTINGS->guard_space >> __builtin_ctzl(4 * CM_SETTINGS->page_size));
}

/* ---- Pages ---- */

static size_t page_size(void)
{
    return CM_SETTINGS->page_size;
}

static char *end_of(const cm_mapping *mapping)
{
    return mapping->reservation + mapping->reservation_size;
}

static bool open_pages(const cm_mapping *mapping, char *start, size_t size)
{
    if (mapping->fence == CM_FENCE_OF_MARKERS)
        return cm_os_unmark(start, size);
    return mapping->fence == CM_FENCE_NONE || cm_os_open(start, size);
}

static bool close_pages(const cm_mapping *mapping, char *start, size_t size)
{
    if (mapping->fence == CM_FENCE_OF_MARKERS)
        return cm_os_mark_closed(start, size);
    return mapping->fence == CM_FENCE_NONE ? cm_os_discard(start, size)
                                           : cm_os_discard_and_close(start, size);
}

/* For a piece of a pool whose own fence will not do. */
static bool close_by_protection(cm_mapping *mapping)
{
    if (!cm_os_discard_and_close(mapping->reservation, mapping->reservation_size))
        return false;
    mapping->fence = CM_FENCE_OF_PROTECTION;
    return true;
}

static void give_up(cm_mapping *mapping, bool clean)
{
    if (mapping->pool != NULL) {
        cm_pool_give(mapping, clean);
    } else {
        cm_mapping_unlist(mapping);
        cm_os_unmap(mapping->reservation, mapping->reservation_size);
    }
}

/* ---- Making ---- */

static void place_pages(cm_mapping *mapping, const cm_layout *layout)
{
    char *first = mapping->reservation + page_size();
    mapping->pages = first + cm_padding_to(first + layout->offset, layout->alignment);
    mapping->pages_size = layout->pages_size;
    mapping->block = mapping->pages + layout->offset;
}

static bool make_from_spare(cm_mapping *mapping, const cm_layout *layout, size_t *written)
{
    size_t size = layout->pages_size + 2 * page_size();
    char *start = cm_spares_reuse(size, written);
    if (start == NULL)
        return false;
    /* Not replaced by new pages, which could not be joined to the others for a move. */
    if (!cm_os_close(start, page_size()) || !cm_os_close(start + size - page_size(), page_size())) {
        cm_os_unmap(start, size);
        return false;
    }
    mapping->reservation = start;
    mapping->reservation_size = size;
    place_pages(mapping, layout);
    *written = cm_at_most(*written, layout->pages_size);
    return true;
}

static bool make_own(cm_mapping *mapping, const cm_layout *layout, size_t size)
{
    char *reserved = cm_os_reserve(size);
    if (reserved == NULL)
        return false;
    mapping->reservation = reserved;
    place_pages(mapping, layout);
    /* What alignment left over goes, as far as a cell remains. */
    size_t kept = layout->pages_size + layout->room + 2 * page_size();
    mapping->reservation_size = kept > CM_CELL_SIZE ? kept : CM_CELL_SIZE;
    size_t skipped = cm_at_most((size_t)(mapping->pages - page_size() - reserved),
                                size - mapping->reservation_size);
    mapping->reservation = reserved + skipped;
    cm_os_unmap(reserved, skipped);
    cm_os_unmap(end_of(mapping), (size_t)(reserved + size - end_of(mapping)));
    if (cm_os_open(mapping->pages, mapping->pages_size))
        return true;
    cm_os_unmap(mapping->reservation, mapping->reservation_size);
    return false;
}

static bool make_in_pool(cm_mapping *mapping, const cm_layout *layout, size_t size)
{
    if (!cm_pool_take(mapping, size, size >= CM_LARGE_SIZE, cm_can_afford_a_mapping()))
        return false;
    place_pages(mapping, layout);
    /* A sandbox may have come since the markers were put there. */
    if (open_pages(mapping, mapping->pages, mapping->pages_size) ||
        (mapping->fence == CM_FENCE_OF_MARKERS && cm_can_afford_a_mapping() &&
         close_by_protection(mapping) && open_pages(mapping, mapping->pages, mapping->pages_size)))
        return true;
    cm_pool_give(mapping, false);
    mapping->pool = NULL;
    mapping->fence = CM_FENCE_OF_PROTECTION;
    return false;
}

static bool make(cm_mapping *mapping, const cm_layout *layout, size_t *written)
{
    size_t slack = layout->alignment > page_size() ? layout->alignment - page_size() : 0;
    size_t size = layout->pages_size + layout->room + slack + 2 * page_size();
    if (size < CM_LARGE_SIZE)
        return make_in_pool(mapping, layout, size);
    if (cm_can_afford_a_mapping() || !make_in_pool(mapping, layout, size)) {
        if (slack != 0 || mapping->guarded || !make_from_spare(mapping, layout, written)) {
            *written = 0;
            if (!make_own(mapping, layout, size))
                return false;
        }
        cm_mapping_list(mapping);
    }
    return true;
}

bool cm_reservation_make(cm_mapping *mapping, const cm_layout *layout, size_t *written)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    *written = 0;
    if (!make(mapping, layout, written))
        return false;
    mapping->state = CM_MAPPING_LIVE;
    kernel_mappings += cost_of(mapping);
    return true;
}

/* ---- Resizing ---- */

/* Keeps a mapping of its own up to `end`, or a cell of it. */
static void cut(cm_mapping *mapping, const char *end)
{
    size_t wanted = (size_t)(end - mapping->reservation);
    size_t kept = wanted > CM_CELL_SIZE ? wanted : CM_CELL_SIZE;
    size_t size = mapping->reservation_size;
    cm_mapping_unlist(mapping);
    mapping->reservation_size = kept;
    cm_mapping_list(mapping);
    cm_os_unmap(mapping->reservation + kept, size - kept);
}

bool cm_reservation_resize(cm_mapping *mapping, size_t pages_size)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    size_t old_size = mapping->pages_size;
    char *end = mapping->pages + pages_size;
    if (pages_size > old_size &&
        !open_pages(mapping, mapping->pages + old_size, pages_size - old_size))
        return false;
    if (pages_size < old_size) {
        /* The page that gets the canary may be one that the program has protected. */
        if (!cm_os_open(end - page_size(), page_size()) ||
            !close_pages(mapping, end, old_size - pages_size))
            return false;
        if (mapping->pool == NULL)
            cut(mapping, end + page_size());
    }
    mapping->pages_size = pages_size;
    return true;
}

/* The closed page in front is opened, so that it joins the pages and moves with them. */
bool cm_reservation_move(cm_mapping *mapping, cm_mapping *moved, size_t pages_size, size_t room)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    char *front = mapping->pages - page_size();
    size_t size = pages_size + room + 2 * page_size();
    if (mapping->pool != NULL || !cm_os_open(front, page_size()))
        return false;
    char *start = cm_os_grow(front, page_size() + mapping->pages_size, size);
    cm_os_close(start != NULL ? start : front, page_size());
    if (start == NULL)
        return false;
    *moved = *mapping;
    moved->reservation = start;
    moved->reservation_size = size;
    moved->pages = start + page_size();
    moved->pages_size = pages_size;
    moved->block = moved->pages + (mapping->block - mapping->pages);
    /* Should this be refused, the canaries still stand. */
    cm_os_close(moved->pages + pages_size, room + page_size());
    cm_mapping_list(moved);
    kernel_mappings += cost_of(moved);
    return true;
}

bool cm_reservation_breach(cm_mapping *mapping, char *page)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    mapping->breached = true;
    return open_pages(mapping, page, page_size());
}

/* ---- Ending ---- */

/* Another thread may map the hole at any moment; then it is not ours to unmap. */
static bool fill_hole(cm_mapping *mapping)
{
    char *hole = mapping->pages - page_size();
    char *hole_end = mapping->pages + mapping->pages_size;
    if (cm_os_reserve_at(hole, (size_t)(hole_end - hole)))
        return true;
    cm_mapping_unlist(mapping);
    cm_os_unmap(mapping->reservation, (size_t)(hole - mapping->reservation));
    cm_os_unmap(hole_end, (size_t)(end_of(mapping) - hole_end));
    return false;
}

/* Markers would leave the program's locks, advice and protection on the pages. */
static bool close_all(cm_mapping *mapping)
{
    bool may_have_habits = mapping->size >= page_size();
    if (mapping->fence == CM_FENCE_OF_MARKERS &&
        !(may_have_habits && cm_os_is_split(mapping->reservation, mapping->reservation_size)) &&
        close_pages(mapping, mapping->pages, mapping->pages_size))
        return true;
    if (close_by_protection(mapping))
        return true;
    give_up(mapping, false);
    return false;
}

bool cm_reservation_close(cm_mapping *mapping, bool hole)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    kernel_mappings -= cost_of(mapping);
    mapping->state = CM_MAPPING_FREED;
    if (!(hole ? fill_hole(mapping) : close_all(mapping))) {
        cm_mapping_delete(mapping);
        return false;
    }
    kernel_mappings += cost_of(mapping);
    return true;
}

void cm_reservation_abridge(cm_mapping *mapping)
{
    if (mapping->pool == NULL)
        cut(mapping, mapping->block + cm_padding_to(mapping->block, page_size()) + page_size());
}

void cm_reservation_release(cm_mapping *mapping)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    kernel_mappings -= cost_of(mapping);
    give_up(mapping, !mapping->breached);
    cm_mapping_delete(mapping);
}
