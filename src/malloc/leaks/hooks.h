/* What a program says about its own leaks, in LeakSanitizer's terms. */
#ifndef COALMINE_MALLOC_LEAKS_HOOKS_H
#define COALMINE_MALLOC_LEAKS_HOOKS_H

#include "report/suppressions.h"

/* The answers of __lsan_is_turned_off and __lsan_default_suppressions, if it defines them. */
bool cm_program_wants_no_leak_check(void);
cm_suppressions cm_program_suppressions(void);

#endif
