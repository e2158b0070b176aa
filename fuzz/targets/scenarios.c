/* Target `scenarios`: what the drop-in promises of long runs, tight limits and odd processes, which
 * no program of the target `malloc` reaches. The input chooses a case, its system and its sizes. */
#include "driver/target.h"
#include "dropin/scenarios/scenario.h"

#define CASE(number, check) [number] = {#check, check}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct {
        const char *name;
        void (*check)(void);
    } cases[] = {
        CASE(0, fuzz_check_steady_calls),   CASE(1, fuzz_check_earned_bins),
        CASE(2, fuzz_check_growing_bins),   CASE(3, fuzz_check_shelves),
        CASE(4, fuzz_check_random_choices), CASE(5, fuzz_check_wipes),
        CASE(6, fuzz_check_patterns),       CASE(7, fuzz_check_lengths),
        CASE(8, fuzz_check_address_map),    CASE(9, fuzz_check_resizing),
        CASE(10, fuzz_check_idle_memory),   CASE(11, fuzz_check_regions),
        CASE(12, fuzz_check_huge_pages),    CASE(13, fuzz_check_page_habits),
        CASE(14, fuzz_check_spares),        CASE(15, fuzz_check_large_blocks),
        CASE(16, fuzz_check_pools),         CASE(17, fuzz_check_pressure),
        CASE(18, fuzz_check_guard_policy),  CASE(19, fuzz_check_debug_blocks),
        CASE(20, fuzz_check_crashes),       CASE(21, fuzz_check_leak_graph),
        CASE(22, fuzz_check_leak_reports),  CASE(23, fuzz_check_lifetime),
        CASE(24, fuzz_check_thread_lives),
    };
    /* The rest are reserved, so that a new case changes the meaning of no stored input. */
    enum { NUMBERS = 32, ROUNDS = 3 };
    fuzz_choose_from(data, size);
    unsigned number = fuzz_pick(NUMBERS);
    for (unsigned round = 0; round < ROUNDS && number < FUZZ_COUNT(cases); round++)
        scenario_play(cases[number].name, cases[number].check);
    return 0;
}
