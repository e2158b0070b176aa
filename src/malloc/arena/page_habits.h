/* A program may protect, advise or lock pages of a block, and free it as it is: glibc unmaps a
 * large block, and all that ends with it. In a region, it has to be undone. */
#ifndef COALMINE_MALLOC_ARENA_PAGE_HABITS_H
#define COALMINE_MALLOC_ARENA_PAGE_HABITS_H

#include "malloc/arena/region.h"

/* Whether a block is worth the system call that looks. glibc maps from 128 KiB on, and a block
 * that begins at a page was probably asked for with this in mind. */
static inline bool cm_may_have_page_habits(const char *block, size_t size)
{
    const size_t page = CM_SETTINGS->page_size;
    if (CM_LIKELY(size < page))
        return false;
    return size >= (size_t)64 << 10 || ((uintptr_t)block & (page - 1)) == 0 || cm_is_debugging();
}

/* Opens the pages of a live block and ends the program's advice on them. True if some may be
 * locked. Needs a lane and no arena's lock. */
bool cm_undo_page_habits(char *block, size_t size);

/* For such a block as it ends, or for the part that it gives up. The contents may be lost. */
void cm_end_page_locks(char *block, size_t size);

#endif
