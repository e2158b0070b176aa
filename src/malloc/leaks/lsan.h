/* LeakSanitizer's interface, for programs that were written against it. As there, the checks do
 * nothing unless leaks are being looked for. */
#ifndef COALMINE_MALLOC_LEAKS_LSAN_H
#define COALMINE_MALLOC_LEAKS_LSAN_H

#include <stddef.h>

/* In the builds that rename malloc, a sanitizer's runtime has the usual names. */
#ifdef CM_PREFIXED
#define CM_LSAN(name) cm_dropin_lsan_##name
#else
#define CM_LSAN(name) __lsan_##name
#endif

#pragma GCC visibility push(default)
void CM_LSAN(ignore_object)(const void *pointer);
void CM_LSAN(disable)(void);
void CM_LSAN(enable)(void);
void CM_LSAN(do_leak_check)(void);
int CM_LSAN(do_recoverable_leak_check)(void);
void CM_LSAN(register_root_region)(const void *start, size_t size);
void CM_LSAN(unregister_root_region)(const void *start, size_t size);
#pragma GCC visibility pop

#endif
