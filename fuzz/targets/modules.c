/* Target `modules`: the input chooses the ELF modules of a process, and what each defines, imports
 * and binds. All that the drop-in learns of them must be as they were made. */
#include "driver/require.h"
#include "driver/target.h"
#include "dropin/loader/loader.h"
#include "known/choices.h"
#include "known/descriptors.h"

static void check_file(void)
{
    fuzz_check_module_file(&loader.modules[loader.count - 1]);
    fuzz_check_hooks();
}

static void check_a_case(void)
{
    static void (*const cases[])(void) = {check_file, fuzz_check_module_log, fuzz_check_exports,
                                          fuzz_check_other_operators, fuzz_check_depot};
    size_t descriptors = fuzz_open_descriptors();
    void (*check)(void) = FUZZ_ONE_OF(cases);
    loader_start();
    if (fuzz_rarely())
        fuzz_give_up_stdin();
    check();
    fuzz_take_back_stdin();
    loader_stop();
    REQUIRE(fuzz_open_descriptors() == descriptors);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_check_cases(data, size, check_a_case, 7);
    return 0;
}
