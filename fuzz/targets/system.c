/* Target `system`: the parts of the drop-in for which the simulated process has stand-ins, on the
 * real kernel. The input chooses a case, and what the program does in it. */
#include "driver/require.h"
#include "driver/target.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "system/cases.h"

static void check_a_case(void)
{
    static void (*const cases[])(void) = {
        fuzz_check_operands, fuzz_check_operands,        fuzz_check_traps,
        fuzz_check_stderr,   fuzz_check_stderr,          fuzz_check_output,
        fuzz_check_process,  fuzz_check_stopped_threads, fuzz_check_roots,
        fuzz_check_roots,    fuzz_check_refusals,        fuzz_check_task_list,
        fuzz_check_futexes,  fuzz_check_stopped_threads};
    size_t descriptors = fuzz_open_descriptors();
    void (*check)(void) = FUZZ_ONE_OF(cases);
    if (check != fuzz_check_stderr && fuzz_pick(3) == 0)
        fuzz_give_up_stdin();
    check();
    fuzz_take_back_stdin();
    REQUIRE(fuzz_open_descriptors() == descriptors);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_check_cases(data, size, check_a_case, 2);
    return 0;
}
