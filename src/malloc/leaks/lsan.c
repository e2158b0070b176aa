/* LeakSanitizer's interface, for programs that were written against it. As there, the checks do
 * nothing unless leaks are being looked for. */
#include "malloc/leaks/check.h"
#include "malloc/state/settings.h"
#include "os/scratch.h"
#include "stack/depot.h"

#include <coalmine/malloc.h>

#include <stdatomic.h>

/* A sanitizer's runtime has these names in the builds that rename malloc. */
#ifndef CM_PREFIXED

#define EXPORT __attribute__((visibility("default")))

enum { PAGE_OF_POINTERS = 8190 };

/* The search reads these pages like any of the program's, so what they point at is reachable. */
typedef struct kept_page {
    atomic_size_t count;
    const void *pointers[PAGE_OF_POINTERS];
} kept_page;

static _Atomic(kept_page *) newest_page;

EXPORT void __lsan_ignore_object(const void *pointer)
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

EXPORT void __lsan_disable(void)
{
    cm_stack_exempt(1);
}

EXPORT void __lsan_enable(void)
{
    cm_stack_exempt(-1);
}

EXPORT void __lsan_do_leak_check(void)
{
    cm_settings_require();
    cm_leaks_check_finally(false);
}

EXPORT int __lsan_do_recoverable_leak_check(void)
{
    cm_settings_require();
    return CM_OPTIONS->leaks && cm_malloc_report_leaks() > 0;
}

/* All memory that the program has written is a root already. */
EXPORT void __lsan_register_root_region(const void *start, size_t size)
{
    (void)start, (void)size;
}

EXPORT void __lsan_unregister_root_region(const void *start, size_t size)
{
    (void)start, (void)size;
}

#endif
