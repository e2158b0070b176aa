/* Finds the modules whose C++ allocations do not come to our operators: those with their own, and
 * those that the loader has bound to another's, as RTLD_DEEPBIND does. It reads only what is in
 * memory, and takes the loader's lock. */
#ifndef COALMINE_MALLOC_API_OTHER_OPERATORS_H
#define COALMINE_MALLOC_API_OTHER_OPERATORS_H

#include <stdbool.h>
#include <stdint.h>

/* Whether a call of malloc or free that returns to `caller` may have been made by an operator new
 * or delete. `caller` is 0 if it is not known. */
bool cm_may_be_from_an_operator(uintptr_t caller);

#endif
