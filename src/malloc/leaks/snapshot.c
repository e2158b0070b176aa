/* The live blocks of a running process, and what has changed since they were last listed. */
#include "malloc/leaks/listing.h"
#include "malloc/leaks/search.h"
#include "malloc/state/settings.h"
#include "os/spare_stack.h"
#include "report/report.h"

#include <coalmine/malloc.h>

#include <stdatomic.h>

static CM_GLOBAL struct {
    atomic_uint count;
    atomic_bool in_use; /* Of two snapshots at once, one goes without a comparison. */
    bool is_kept;
    cm_extent_list groups;
} latest;

static void print_and_keep(cm_printer *printer, cm_extent_list *groups)
{
    bool compares = !atomic_exchange(&latest.in_use, true);
    cm_snapshot snapshot = {++latest.count, compares && latest.is_kept ? &latest.groups : NULL};
    cm_print_groups(printer, CM_LIVE_BLOCKS, groups, &snapshot);
    if (!compares)
        return;
    /* A copy, since `groups` still has the room for every block. */
    cm_extents_release(&latest.groups);
    for (size_t i = 0; i < groups->count; i++)
        cm_extents_add(&latest.groups, groups->extents[i]);
    cm_sort_by_site(&latest.groups);
    latest.is_kept = !latest.groups.incomplete;
    latest.in_use = false;
}

static void list_live_blocks(void *context)
{
    cm_extent_list blocks = {0};
    cm_find_live_blocks(&blocks);
    cm_group_blocks(&blocks);
    cm_printer printer;
    cm_printer_open(&printer, CM_OPTIONS, CM_EVENT_OF_REPORT);
    if (blocks.incomplete)
        cm_print_notice(&printer, "the live blocks could not be listed: it needs spare memory");
    else
        print_and_keep(&printer, &blocks);
    cm_printer_close(&printer);
    *(bool *)context = !blocks.incomplete;
    cm_extents_release(&blocks);
}

__attribute__((visibility("default"))) bool cm_malloc_report_live(void)
{
    cm_settings_require();
    bool listed = false;
    cm_on_spare_stack(list_live_blocks, &listed);
    return listed;
}
