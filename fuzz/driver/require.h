/* For targets whose inputs are no programs. scripts/triage groups findings by the condition. */
#ifndef COALMINE_FUZZ_DRIVER_REQUIRE_H
#define COALMINE_FUZZ_DRIVER_REQUIRE_H

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_unmet(#condition))

/* Not by abort, for which a target may have a stand-in. */
_Noreturn static inline void fuzz_unmet(const char *condition)
{
    fprintf(stderr, "failed check: %s\n", condition);
    raise(SIGABRT);
    __builtin_trap();
}

#endif
