/* Target `corners`: what coalmine.h promises and no program of the targets `heap` and `misuse` can
 * ask for. The input chooses a case, and its sizes, keys and damage. */
#include "corners/cases.h"
#include "driver/require.h"
#include "driver/target.h"
#include "known/choices.h"

static cm_fault kept;

void fuzz_keep_fault(const cm_fault *fault, void *context)
{
    (void)context;
    REQUIRE(kept.kind == 0);
    kept = *fault;
}

cm_fault fuzz_take_fault(void)
{
    cm_fault fault = kept;
    kept = (cm_fault){0};
    return fault;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const cases[])(void) = {fuzz_check_huge_blocks, fuzz_check_keys,
                                          fuzz_check_callers,     fuzz_check_free_during_growth,
                                          fuzz_check_defaults,    fuzz_check_least_memory};
    fuzz_choose_from(data, size);
    FUZZ_ONE_OF(cases)();
    if (fuzz_rarely())
        fuzz_check_many_regions();
    REQUIRE(fuzz_take_fault().kind == 0);
    return 0;
}
