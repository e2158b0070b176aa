/* For targets whose inputs are no programs. scripts/triage groups findings by the condition. */
#ifndef COALMINE_FUZZ_DRIVER_REQUIRE_H
#define COALMINE_FUZZ_DRIVER_REQUIRE_H

#include "program/print_case.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_unmet(#condition, __FILE__, __LINE__))

/* Not by abort, for which a target may have a stand-in. */
_Noreturn static inline void fuzz_unmet(const char *condition, const char *file, int line)
{
    fprintf(stderr, "failed check: %s\n  at %s:%d\n", condition, file, line);
    if (fuzz_print_case != NULL)
        fuzz_print_case();
    raise(SIGABRT);
    __builtin_trap();
}

#endif
