#include "malloc/leaks/lsan.h"

#include "malloc/leaks/check.h"
#include "malloc/state/settings.h"
#include "os/scratch.h"
#include "stack/depot.h"

#include <coalmine/malloc.h>

#include <stdatomic.h>

enum { PAGE_OF_POINTERS = 8190 };

/* The search reads these pages like any of the program's, so what they point at is reachable. */
typedef struct kept_page {
    atomic_size_t count;
    const void *pointers[PAGE_OF_POINTERS];
} kept_page;

static CM_GLOBAL _Atomic(kept_page *) newest_page;

void CM_LSAN(ignore_object)(const void *pointer)
{
    cm_settings_require();
    if (!CM_OPTIONS->leaks && CM_OPTIONS->profile == CM_PROFILE_DEFAULT)
        return;
    for (;;) {
        kept_page *page = newest_page;
        size_t slot = page != NULL ? page->count++ : PAGE_OF_POINTERS;
        if (slot < PAGE_OF_POINTERS) {
            page->pointers[slot] = pointer;
            return;
        }
        kept_page *fresh = cm_scratch_map(sizeof *fresh);
        if (fresh == NULL)
            return;
        if (!atomic_compare_exchange_strong(&newest_page, &page, fresh))
            cm_scratch_unmap(fresh, sizeof *fresh);
    }
}

void CM_LSAN(disable)(void)
{
    cm_stack_exempt(1);
}

void CM_LSAN(enable)(void)
{
    cm_stack_exempt(-1);
}

void CM_LSAN(do_leak_check)(void)
{
    cm_settings_require();
    cm_leaks_check_finally(false);
}

int CM_LSAN(do_recoverable_leak_check)(void)
{
    cm_settings_require();
    return CM_OPTIONS->leaks && cm_malloc_report_leaks() > 0;
}

/* All memory that the program has written is a root already. */
void CM_LSAN(register_root_region)(const void *start, size_t size)
{
    (void)start, (void)size;
}

void CM_LSAN(unregister_root_region)(const void *start, size_t size)
{
    (void)start, (void)size;
}
