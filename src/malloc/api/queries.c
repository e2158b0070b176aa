/* coalmine/malloc.h */
#include "malloc/api/entry.h"
#include "malloc/arena/region.h"
#include "malloc/inspect/totals.h"
#include "malloc/inspect/verify.h"
#include "malloc/mapped/mapping.h"

CM_EXPORT bool cm_malloc_check(void)
{
    cm_settings_require();
    if (cm_is_reentered()) {
        cm_report_notice(
            CM_OPTIONS,
            "cm_malloc_check cannot run in a signal handler that has interrupted the allocator");
        return false;
    }
    const cm_call call = {.name = "cm_malloc_check"};
    cm_lock_everything();
    size_t faults_before = cm_faults_reported();
    if (cm_verify_indexes(&call))
        cm_verify_blocks(&call, SIZE_MAX);
    bool intact = cm_faults_reported() == faults_before;
    cm_unlock_everything();
    return intact;
}

CM_EXPORT cm_malloc_totals cm_malloc_stats(void)
{
    return cm_count_totals().published;
}

CM_EXPORT bool cm_malloc_mapping_of(const void *block, void **start, size_t *size)
{
    const cm_os_region *region = cm_region_for(block);
    if (region != NULL) {
        *start = region->base;
        *size = region->size + CM_SETTINGS->page_size;
        return true;
    }
    const cm_mapping *mapping = cm_mapping_around(block);
    if (mapping == NULL || mapping->block != block || mapping->state != CM_MAPPING_LIVE)
        return false;
    *start = mapping->pages;
    *size = mapping->pages_size;
    return true;
}
