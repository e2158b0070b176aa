#include "malloc/arena/page_habits.h"

#include "malloc/arena/arena.h"
#include "os/pages.h"

/* The pages at a block's ends may be a neighbour's too, and so may what was done to them. */
static size_t own_pages(char *block, size_t size, char **own)
{
    const size_t page = CM_SETTINGS->page_size;
    size_t front = cm_padding_to(block, page);
    *own = block + front;
    return size > front ? (size - front) & ~(page - 1) : 0;
}

/* A change to every page that the block touches shows against the next ones. Tracts with other
 * advice are split by our own doing. */
static bool is_split(const cm_os_region *region, char *own, size_t own_size)
{
    const size_t page = CM_SETTINGS->page_size;
    char *begin = own - cm_at_most(2 * page, (size_t)(own - region->base));
    char *end = own + own_size;
    end += cm_at_most(2 * page, (size_t)(region->base + region->size + page - end));
    for (char *next; begin < end; begin = next) {
        cm_arena_lock(region->arena);
        next = cm_residency_same_advice_until(region, begin, end);
        cm_arena_unlock(region->arena);
        if (cm_os_is_split(begin, (size_t)(next - begin)))
            return true;
    }
    return false;
}

bool cm_undo_page_habits(char *block, size_t size)
{
    char *own;
    size_t own_size = own_pages(block, size, &own);
    if (own_size == 0)
        return false;
    const cm_os_region *region = cm_region_for(block);
    cm_os_unmark(own, own_size); /* The one habit that splits nothing. */
    if (!is_split(region, own, own_size))
        return false;

    cm_os_open(own, own_size);
    cm_os_forget_advice(own, own_size);
    cm_arena_lock(region->arena);
    cm_residency_restore_advice(region, own, own_size);
    cm_arena_unlock(region->arena);
    /* Under mlockall the neighbours are locked too, and then nothing is split any more. */
    return is_split(region, own, own_size);
}

void cm_end_page_locks(char *block, size_t size)
{
    char *own;
    size_t own_size = own_pages(block, size, &own);
    if (own_size != 0 && !cm_os_discard(own, own_size))
        cm_os_unlock_pages(own, own_size);
}
