#include "malloc/mapped/spares.h"

#include "os/pages.h"

#include <string.h>

enum { MAX_SPARES = 8, MAX_SPARE_SIZE = 32 << 20, USUAL_LIMIT = 16 << 20 };

typedef struct spare {
    char *start;
    size_t size;
} spare;

static CM_GLOBAL struct {
    spare all[MAX_SPARES]; /* Oldest first. */
    size_t count;
    size_t bytes;
} spares;

static spare take_out(size_t position)
{
    spare taken = spares.all[position];
    memmove(&spares.all[position], &spares.all[position + 1],
            (--spares.count - position) * sizeof taken);
    __atomic_store_n(&spares.bytes, spares.bytes - taken.size, __ATOMIC_RELAXED);
    return taken;
}

void cm_spares_drop(size_t size)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    size_t keep = spares.bytes - cm_at_most(size, spares.bytes);
    while (spares.bytes > keep) {
        spare oldest = take_out(0);
        cm_os_unmap(oldest.start, oldest.size);
    }
}

/* The canaries go too: they would tell a later block's reader about the key. */
static void wipe(const cm_mapping *mapping, char *pages)
{
    size_t front = (size_t)(mapping->block - mapping->pages);
    size_t end = front + mapping->size;
    memset(pages, CM_WIPE_BYTE, front + cm_at_most(mapping->size, CM_OPTIONS->wipe_limit));
    memset(pages + end, CM_WIPE_BYTE, mapping->pages_size - end);
}

/* Opens the closed page in front, and moves it with the others. The kernel moves only pages that
 * are all alike, so the program has left no protection, advice or lock of its own on them. The
 * closed page behind keeps them from growing where they are. */
static spare move_away(const cm_mapping *mapping)
{
    size_t page = CM_SETTINGS->page_size;
    char *front = mapping->pages - page;
    spare moved = {.size = mapping->pages_size + 2 * page};
    if (cm_os_open(front, page))
        moved.start = cm_os_grow(front, moved.size - page, moved.size);
    return moved;
}

/* Markers leave pages alike, and so does mlockall, whose lock shows on any one. */
static bool make_fit_for_reuse(const cm_mapping *mapping, spare moved)
{
    size_t page = CM_SETTINGS->page_size;
    if (!cm_os_discard(moved.start + moved.size - page, page))
        return false;
    cm_os_unmark(moved.start, moved.size);
    wipe(mapping, moved.start + page);
    return true;
}

bool cm_spares_take_over(const cm_mapping *mapping, size_t live_bytes)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    if (cm_is_debugging() || mapping->guarded || mapping->pool != NULL ||
        mapping->size > MAX_SPARE_SIZE)
        return false;
    spare moved = move_away(mapping);
    if (moved.start == NULL)
        return false;
    if (!make_fit_for_reuse(mapping, moved)) {
        cm_os_unmap(moved.start, moved.size);
        return true;
    }
    size_t limit = live_bytes / 8 > USUAL_LIMIT ? live_bytes / 8 : USUAL_LIMIT;
    while (spares.count == MAX_SPARES || (spares.count != 0 && spares.bytes + moved.size > limit))
        cm_spares_drop(1);
    spares.all[spares.count++] = moved;
    __atomic_store_n(&spares.bytes, spares.bytes + moved.size, __ATOMIC_RELAXED);
    return true;
}

static size_t distance(size_t first, size_t second)
{
    return first > second ? first - second : second - first;
}

char *cm_spares_reuse(size_t size, size_t *written)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    if (spares.count == 0)
        return NULL;
    size_t nearest = 0;
    for (size_t other = 1; other < spares.count; other++) {
        if (distance(spares.all[other].size, size) < distance(spares.all[nearest].size, size))
            nearest = other;
    }
    spare taken = take_out(nearest);
    *written = cm_at_most(taken.size, size);
    if (taken.size >= size) {
        cm_os_unmap(taken.start + size, taken.size - size);
        return taken.start;
    }
    char *grown = cm_os_grow(taken.start, taken.size, size);
    if (grown == NULL)
        cm_os_unmap(taken.start, taken.size);
    return grown;
}

size_t cm_spare_bytes(void)
{
    return __atomic_load_n(&spares.bytes, __ATOMIC_RELAXED);
}

void cm_spares_own_memory(cm_memory_visitor *visit, void *context)
{
    for (size_t position = 0; position < spares.count; position++)
        visit(spares.all[position].start, spares.all[position].size, context);
}
