/* Lists blocks by the stack that allocated them, the most bytes first. */
#ifndef COALMINE_MALLOC_LEAKS_LISTING_H
#define COALMINE_MALLOC_LEAKS_LISTING_H

#include "malloc/leaks/extents.h"
#include "report/printer.h"

typedef enum cm_listing { CM_LEAKS_AT_EXIT, CM_LEAKS_SO_FAR, CM_LIVE_BLOCKS } cm_listing;

/* Turns blocks into groups, of one site and one cm_reach each. A group is a cm_extent too: `size`
 * is its bytes, and `begin` counts its blocks. */
void cm_group_blocks(cm_extent_list *list);

/* "40 bytes in 2 blocks". */
void cm_write_amount(cm_text *text, const cm_extent *group);

void cm_sort_by_site(cm_extent_list *groups);

typedef struct cm_snapshot {
    unsigned number;
    const cm_extent_list *earlier; /* The groups of the one before, sorted by site; or NULL. */
} cm_snapshot;

/* `snapshot` is NULL but for CM_LIVE_BLOCKS. */
void cm_print_groups(cm_printer *printer, cm_listing listing, const cm_extent_list *groups,
                     const cm_snapshot *snapshot);

#endif
