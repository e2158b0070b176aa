/* Target `report`: the input chooses a process, its stacks and modules, where reports go, and
 * what is reported. Every byte that is printed must be as forecast. */
#include "driver/target.h"
#include "known/choices.h"
#include "reports/scene.h"

static void check_a_case(void)
{
    static void (*const cases[])(void) = {
        fuzz_check_fault, fuzz_check_fault,   fuzz_check_fault,
        fuzz_check_fault, fuzz_check_notes,   fuzz_check_start,
        fuzz_check_start, fuzz_check_listing, fuzz_check_odd_answers};
    void (*check)(void) = FUZZ_ONE_OF(cases);
    scene_choose();
    check();
    scene_end();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_check_cases(data, size, check_a_case, 2);
    return 0;
}
