/* A plugin loaded with RTLD_DEEPBIND looks in the C library before it looks at preloaded
 * ones, so it would get glibc's malloc and free beside ours. Pointing the C library's own
 * symbols here keeps the process on one heap. */
#include "malloc/api/lifetime.h"
#include "stack/exports.h"

__attribute__((constructor(102))) static void rebind_c_library(void)
{
    static const char *const names[] = {"malloc",
                                        "calloc",
                                        "realloc",
                                        "reallocarray",
                                        "free",
                                        "memalign",
                                        "valloc",
                                        "pvalloc",
                                        "posix_memalign",
                                        "aligned_alloc",
                                        "malloc_usable_size"};
    if (cm_is_first_copy())
        cm_os_take_over_exports("libc.so", names, sizeof names / sizeof *names);
}
