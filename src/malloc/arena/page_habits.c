#include "malloc/arena/page_habits.h"

#include "malloc/arena/arena.h"
#include "os/pages.h"

/* Tracts with other advice are split by our own doing. */
static bool is_split(const cm_os_region *region, char *begin, char *end)
{
    for (char *next; begin < end; begin = next) {
        cm_arena_lock(region->arena);
        next = cm_residency_same_advice_until(region, begin, end);
        cm_arena_unlock(region->arena);
        if (cm_os_is_split(begin, (size_t)(next - begin)))
            return true;
    }
    return false;
}

void cm_undo_page_habits(char *block, size_t size, bool ending)
{
    /* The pages at the ends may be a neighbour's too, and so may what was done to them. */
    const size_t page = CM_SETTINGS->page_size;
    char *own = block + cm_padding_to(block, page);
    char *own_end = block + size - (uintptr_t)(block + size) % page;
    if (own >= own_end)
        return;
    /* A change to every page that the block touches shows against the next ones. */
    const cm_os_region *region = cm_region_for(block);
    size_t before = cm_at_most(2 * page, (size_t)(own - region->base));
    size_t after = cm_at_most(2 * page, (size_t)(region->base + region->size + page - own_end));
    char *begin = own - before;
    char *end = own_end + after;
    size_t own_size = (size_t)(own_end - own);
    cm_os_unmark(own, own_size); /* The one habit that splits nothing. */
    if (!is_split(region, begin, end))
        return;

    cm_os_open(own, own_size);
    cm_os_forget_advice(own, own_size);
    cm_arena_lock(region->arena);
    cm_residency_restore_advice(region, own, own_size);
    cm_arena_unlock(region->arena);
    /* Under mlockall the neighbours are locked too, and then nothing is split any more. */
    if (ending && is_split(region, begin, end) && !cm_os_discard(own, own_size))
        cm_os_unlock_pages(own, own_size);
}
