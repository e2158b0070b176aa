/* Valid calls only, checked against the shadow model. */
#include "driver/program_target.h"
#include "runner/runner.h"

const fuzz_target fuzz_program_target = FUZZ_TARGET_HEAP;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_finding finding;
    if (!fuzz_run(fuzz_program_target, data, size, NULL, &finding))
        fuzz_abort_with(&finding);
    return 0;
}
