/* Target `scenarios`: what the drop-in promises of long runs, tight limits and odd processes, which
 * no program of the target `malloc` reaches. The input chooses a case, its system and its sizes. */
#include "driver/target.h"
#include "dropin/scenarios/scenario.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const cases[])(void) = {
        fuzz_check_steady_calls, fuzz_check_earned_bins,    fuzz_check_growing_bins,
        fuzz_check_shelves,      fuzz_check_random_choices, fuzz_check_wipes,
        fuzz_check_patterns,     fuzz_check_lengths,        fuzz_check_address_map,
        fuzz_check_resizing,     fuzz_check_idle_memory,    fuzz_check_regions,
        fuzz_check_huge_pages,   fuzz_check_page_habits,    fuzz_check_spares,
        fuzz_check_large_blocks, fuzz_check_pools,          fuzz_check_pressure,
        fuzz_check_guard_policy, fuzz_check_debug_blocks,   fuzz_check_crashes,
        fuzz_check_leak_graph,   fuzz_check_leak_reports,   fuzz_check_lifetime,
        fuzz_check_thread_lives};
    /* The rest are reserved, so that a new case changes the meaning of no stored input. */
    enum { NUMBERS = 32, ROUNDS = 3 };
    fuzz_choose_from(data, size);
    unsigned number = fuzz_pick(NUMBERS);
    for (unsigned round = 0; round < ROUNDS && number < FUZZ_COUNT(cases); round++)
        scenario_play(cases[number]);
    return 0;
}
