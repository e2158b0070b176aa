/* A conservative search for unreachable blocks: any word that looks like a pointer into
 * a block keeps it alive. */
#ifndef COALMINE_MALLOC_LEAKS_SEARCH_H
#define COALMINE_MALLOC_LEAKS_SEARCH_H

#include "malloc/leaks/extents.h"
#include "os/registers.h"

typedef enum cm_reach {
    CM_LEAKED,            /* Nothing points at it, or it was picked to stand for a cycle. */
    CM_LEAKED_INDIRECTLY, /* Only leaked blocks point at it. */
    CM_SUPPRESSED,        /* Leaked, but excused. What it points at counts as reachable. */
    CM_REACHABLE
} cm_reach;

typedef struct cm_leak_search {
    /* Of a frame that holds the program's registers, by __builtin_unwind_init. The search itself
     * runs on a spare stack. */
    cm_registers from;
    uintptr_t entry; /* The function that the program called, such as exit, or 0. */
    bool forked;     /* Threads may have vanished in mid-work... */
    /* ...and their registers with them, so blocks with stacks up to this count as reachable. */
    cm_stack_id inherited;
    bool (*is_suppressed)(cm_stack_id stack, void *context); /* Called with every lock held. */
    void *context;
} cm_leak_search;

/* Lists the leaked blocks, tagged with a cm_reach. Call it with no lock held. Returns why the
 * search could not be made, or NULL. */
const char *cm_find_leaks(const cm_leak_search *search, cm_extent_list *leaks);

/* Lists all live blocks. */
void cm_find_live_blocks(cm_extent_list *blocks);

#endif
