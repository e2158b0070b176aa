/* Every byte that is wiped or patterned is watched, whatever the vectors, and no other. */
#include "dropin/scenarios/calls.h"
#include "dropin/scenarios/scenario.h"
#include "malloc/api/fast_path.h"
#include "malloc/cache/wipe.h"
#include "malloc/state/dye.h"

enum { WIPED_END = 64, UNWIPED = 0x11, WORD = 8 };

static bool is_all(const char *bytes, size_t size, int value)
{
    size_t same = 0;
    while (same < size && bytes[same] == (char)value)
        same++;
    return same == size;
}

/* ---- The loops themselves ---- */

static void check_body(size_t length, cm_vectors vectors)
{
    static _Alignas(CM_GRANULE) char memory[(CM_MAX_BINNED_LENGTH + 2) * CM_GRANULE];
    char *block = memory + CM_GRANULE;
    size_t body = length * CM_GRANULE - CM_HEADER_SIZE;
    memset(memory, UNWIPED, sizeof memory);
    cm_wipe_body(block, length, vectors);
    REQUIRE(is_all(memory, CM_GRANULE, UNWIPED) && is_all(block, body, CM_WIPE_BYTE) &&
            is_all(block + body, CM_GRANULE, UNWIPED));
    REQUIRE(cm_body_is_wiped(block, length, vectors));
    for (size_t at = 0; at < body; at += at % WORD == 0 ? WORD - 1 : 1) {
        block[at] ^= 1;
        REQUIRE(!cm_body_is_wiped(block, length, vectors));
        block[at] ^= 1;
    }
}

static void check_repeats(size_t front, size_t size)
{
    _Alignas(WORD) char memory[128];
    const uint64_t word = UINT64_C(0x8182838485868788);
    char *start = memory + front;
    memset(memory, UNWIPED, sizeof memory);
    cm_repeat_fill(start, size, word);
    for (size_t at = 0; at < sizeof memory; at++)
        REQUIRE(memory[at] == (at - front < size ? ((const char *)&word)[at % WORD] : UNWIPED));
    REQUIRE(cm_repeat_damage(start, size, word) == NULL);
    for (char *at = start; at < start + size; at++) {
        *at ^= 1;
        REQUIRE(cm_repeat_damage(start, size, word) == at);
        *at ^= 1;
    }
    /* An overflow may well repeat a word of its own. */
    cm_repeat_fill(start, size, word ^ 1);
    REQUIRE(size < WORD || cm_repeat_damage(start, size, word) != NULL);
}

static void check_dye(void)
{
    const char *block = (const char *)(uintptr_t)(fuzz_number() << 20 >> 20 << 4);
    cm_dye dye = fuzz_either() ? CM_DYE_FREED : CM_DYE_UNWRITTEN;
    uint64_t word = cm_dye_for(block, dye);
    const char *spelled = NULL;
    REQUIRE((word & UINT64_C(0x80808080808080FF)) == UINT64_C(0x8080808080808080));
    REQUIRE(cm_dye_in(word + fuzz_pick(256) - 128, &spelled) == dye && spelled == block);
    REQUIRE(cm_dye_in(word ^ UINT64_C(0x80) << 8 * (2 + fuzz_pick(6)), &spelled) == CM_NO_DYE);
}

void fuzz_check_patterns(void)
{
    cm_vectors vectors = fuzz_either() ? CM_WIDE_VECTORS : CM_BASELINE_VECTORS;
    for (size_t length = 1; length <= 18; length++)
        check_body(length, vectors);
    check_body(1 + fuzz_pick(CM_MAX_BINNED_LENGTH), vectors);
    size_t front = WORD + fuzz_pick(WORD);
    for (size_t size = 0; size < 80; size++)
        check_repeats(front, size);
    check_dye();
}

/* ---- Freed blocks ---- */

static size_t expect_wipe(const char *block, size_t size, size_t limit)
{
    size_t body = cm_body_size(size);
    bool is_small = size <= DROPIN_LARGEST_SMALL;
    size_t front = body <= limit ? body : is_small ? 0 : limit / WORD * WORD;
    size_t end = is_small ? size : body - WIPED_END;
    REQUIRE(is_all(block, front, CM_WIPE_BYTE) && is_all(block + end, body - end, CM_WIPE_BYTE));
    REQUIRE(front >= end || is_all(block + front, end - front, UNWIPED));
    return front;
}

/* The block is found damaged by the call that would have reused it, and by no earlier one. */
static void expect_found_at_reuse(const scenario_call *call, const char *block, const char *damage)
{
    for (size_t turn = 0; dropin_first_report() == NULL; turn++) {
        char *next = scenario_make(call);
        REQUIRE(next != NULL && next != block && turn < 100);
        if (dropin_first_report() == NULL)
            scenario_unmake(call, next);
    }
    const cm_report *report = dropin_first_report();
    REQUIRE(report->block == block && report->freeing_caller != 0);
    REQUIRE(strcmp(report->call, scenario_name_of(call)) == 0);
    scenario_expect_fault(CM_MISUSE_WRITE_AFTER_FREE, damage, NULL);
    REQUIRE(cm_malloc_check());
}

/* A bin remembers who freed a block until another caller takes that one's place. It never names a
 * wrong one. */
static void check_callers(void)
{
    enum { PLACES = 64, FIRST = 0x401234 };
    static const cm_releaser by = {"free", CM_FROM_MALLOC};
    static const uintptr_t later_callers[] = {FIRST, FIRST + 1, FIRST + PLACES};
    scenario_start("profile=default");
    char *blocks[] = {scenario_allocate(1), scenario_allocate(1)};
    uintptr_t later = FUZZ_ONE_OF(later_callers);
    cm_release(blocks[0], CM_SIZE_UNSTATED, &by, FIRST);
    cm_release(blocks[1], CM_SIZE_UNSTATED, &by, later);
    *blocks[0] ^= 1;
    REQUIRE(!cm_malloc_check());
    REQUIRE(dropin_first_report()->freeing_caller == (later == FIRST + PLACES ? 0 : FIRST));
    scenario_expect_fault(CM_MISUSE_WRITE_AFTER_FREE, blocks[0], NULL);
}

void fuzz_check_wipes(void)
{
    size_t size = fuzz_either() ? scenario_size(1, DROPIN_LARGEST_SMALL)
                                : scenario_size(DROPIN_LARGEST_SMALL + 1, 9000);
    const size_t limits[] = {4096, cm_body_size(size), cm_body_size(size) - 1, 0,
                             1 + fuzz_pick(255)};
    size_t limit = FUZZ_ONE_OF(limits);
    scenario_start("wipe_limit=%zu", limit);
    scenario_call call = scenario_choose_call(size, false);
    call.states_size = false;
    for (size_t warm_up = fuzz_either() ? 40 : 0; warm_up > 0; warm_up--)
        scenario_unmake(&call, scenario_make(&call));

    char *block = memset(scenario_make(&call), UNWIPED, size);
    scenario_unmake(&call, block);
    size_t front = expect_wipe(block, size, limit);
    char *damage = front != 0 ? block + scenario_size(0, front - 1) : NULL;
    if (size > DROPIN_LARGEST_SMALL && fuzz_either())
        damage = block + cm_body_size(size) - 1 - scenario_size(0, WIPED_END - 1);
    if (damage != NULL) {
        *damage ^= 1;
        expect_found_at_reuse(&call, block, damage);
    }
    if (fuzz_rarely())
        check_callers();
}
