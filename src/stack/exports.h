/* The dynamic symbols of loaded libraries. Unlike dlopen and dlsym, this allocates nothing. */
#ifndef COALMINE_STACK_EXPORTS_H
#define COALMINE_STACK_EXPORTS_H

#include <stddef.h>

typedef void (*cm_function)(void);

/* The function `name` of a loaded C++ runtime, even one that is not global; or NULL. */
cm_function cm_os_find_in_cxx_runtime(const char *name);

/* The function `name` of the first module after this library that has one, or else of the last one
 * before it; or NULL. */
cm_function cm_os_find_next(const char *name);

/* Makes later look-ups of `names`, in the library whose file name starts with `library`, find this
 * library's functions. Does nothing if that one was loaded first, or if the system refuses to make
 * its symbols writable. */
void cm_os_take_over_exports(const char *library, const char *const *names, size_t count);

#endif
