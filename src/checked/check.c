#include "checked/check.h"

#include "malloc/arena/diagnose.h"

#include <errno.h>

/* A mapping's record outlives its pages for a moment, in which another thread may be given their
 * addresses by mmap. Whoever holds the lock sees no such moment. */
static cm_bounds look_again(const void *address)
{
    if (cm_is_reentered() || cm_region_around(address) != NULL)
        return cm_bounds_at(address);
    cm_take_lock(CM_MAPPED_LOCK, 0);
    cm_bounds bounds = cm_bounds_at(address);
    cm_drop_lock(CM_MAPPED_LOCK, 0);
    return bounds;
}

static cm_report describe(const cm_bounds *bounds, const char *start)
{
    const char *block = bounds->block.bytes;
    const char *end = block + bounds->block.size;
    bool live = bounds->kind == CM_IN_LIVE_BLOCK;
    cm_report report = {.kind = CM_MISUSE_USE_AFTER_FREE, .address = start};
    if (live) {
        report.kind = start < block ? CM_MISUSE_UNDERFLOW : CM_MISUSE_OVERFLOW;
        report.address = start < block || start > end ? start : end;
    }
    cm_os_region *region = cm_region_around(start);
    if (region != NULL) {
        report = cm_report_in(region, report.kind, report.address);
    } else if (live) {
        report.readable_begin = block;
        report.readable_end = end;
    }
    if (bounds->kind == CM_IN_NO_BLOCK) {
        report.hint = "It points into free heap memory: a block that has left the quarantine, or "
                      "far outside a live one.";
        return report;
    }
    report.block = block;
    report.size = bounds->block.size;
    report.allocated_by = bounds->block.allocated_by;
    report.freed_by = live ? 0 : bounds->freed_by;
    return report;
}

void cm_accuse(const char *call, cm_access access, const void *start, size_t size)
{
    int saved_errno = errno;
    cm_bounds bounds = look_again(start);
    if (size > cm_room_in(&bounds, start)) {
        cm_report report = describe(&bounds, start);
        report.access = access;
        report.access_size = size;
        cm_call_fail(&(cm_call){.name = call}, &report);
    }
    errno = saved_errno;
}
