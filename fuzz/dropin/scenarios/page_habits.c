/* A program changes pages of a block. docs/sandboxes.md says when that ends with the block, and
 * docs/performance.md what it costs to look. */
#include "dropin/scenarios/scenario.h"

#include <sys/mman.h>

enum { PROTECTS = -1, LOCKS = -2, ALWAYS_UNDONE_FROM = 64 << 10 };

static int choose_habit(void)
{
    static const int habits[] = {PROTECTS,
                                 LOCKS,
                                 MADV_DONTFORK,
                                 MADV_DONTDUMP,
                                 KERNEL_WIPE_ON_FORK,
                                 MADV_HUGEPAGE,
                                 KERNEL_GUARD_INSTALL};
    return FUZZ_ONE_OF(habits);
}

static void add_habit(char *start, size_t size, int habit)
{
    dropin.has_habits = true;
    if (habit < 0)
        kernel_add_habit(start, size, habit == LOCKS ? FUZZ_HABIT_LOCK : FUZZ_HABIT_PROTECT);
    else
        madvise(start, size, habit);
}

static void expect_no_habits(const char *start, size_t size)
{
    REQUIRE(!kernel_has_habits(start, size));
    for (size_t at = 0; at < size; at += CM_SETTINGS->page_size)
        REQUIRE(!kernel_has_advice_at(start + at, true));
}

static void check_cost(char *block, bool is_watched)
{
    size_t for_the_quarantine = cm_is_debugging() ? 2 : 0; /* The first free maps its queue. */
    size_t calls = kernel_calls();
    scenario_free(block);
    REQUIRE(kernel_calls() - calls == (is_watched ? 2 : 0) + for_the_quarantine);
}

static void check_in_region(void)
{
    scenario_start("profile=%s:guard_budget=0", fuzz_pick(4) == 0 ? "debug" : "default");
    const size_t page = CM_SETTINGS->page_size;
    const size_t sizes[] = {ALWAYS_UNDONE_FROM, ALWAYS_UNDONE_FROM - 1,       page, 2 * page,
                            5 * page + 100,     ALWAYS_UNDONE_FROM + 5 * page};
    size_t size = FUZZ_ONE_OF(sizes);
    scenario_allocate(fuzz_either() ? 2000 : page + 2000);
    char *block = fuzz_either() ? cm_dropin_aligned_alloc(page, size) : scenario_allocate(size);
    size_t front = cm_padding_to(block, page);
    size_t pages = size > front ? (size - front) / page : 0;
    bool is_watched = pages != 0 && (front == 0 || size >= ALWAYS_UNDONE_FROM || cm_is_debugging());
    if (!is_watched || fuzz_rarely()) {
        check_cost(block, is_watched);
        return;
    }

    char *own = block + front;
    int habit = choose_habit();
    unsigned part = fuzz_pick(4);
    if (part < 2)
        add_habit(own + part * (pages - 1) * page, page, habit);
    else if (part == 2 || habit == PROTECTS || habit == KERNEL_GUARD_INSTALL ||
             habit == MADV_HUGEPAGE)
        add_habit(own, pages * page, habit);
    else
        add_habit(own - page * (own - cm_region_for(own)->base >= (ptrdiff_t)page),
                  (pages + 2) * page, habit);

    size_t kept = fuzz_either() ? 0 : 1100;
    if (kept != 0 && size > ALWAYS_UNDONE_FROM + 3 * page && fuzz_either())
        kept = ALWAYS_UNDONE_FROM;
    char *resized = kept != 0 ? scenario_resize(block, kept) : NULL;
    if (kept == 0)
        scenario_free(block);
    for (char *at = own; at < own + pages * page; at += page) {
        if (resized != block || at >= block + kept)
            expect_no_habits(at, page);
    }
}

/* Its pages may be moved, copied, or serve the next block. */
static void check_mapped(void)
{
    bool is_guarded = fuzz_either();
    scenario_start("profile=%s", is_guarded ? "guard" : "default");
    const size_t page = CM_SETTINGS->page_size;
    size_t size = is_guarded ? page << fuzz_pick(3) : 2 * MIB;
    scenario_allocate(1); /* It keeps the pool. */
    char *block = cm_dropin_aligned_alloc(page, size);
    int habit = choose_habit();
    if (habit != MADV_HUGEPAGE)
        add_habit(block + size - page, page, habit);
    if (fuzz_either())
        block = scenario_resize(block, is_guarded ? size + 1 : MIB / 4);
    scenario_free(block);
    if (is_guarded)
        scenario_empty_quarantines();
    block = cm_dropin_aligned_alloc(page, size);
    expect_no_habits(block, size);
}

void fuzz_check_page_habits(void)
{
    (fuzz_pick(3) != 0 ? check_in_region : check_mapped)();
}
