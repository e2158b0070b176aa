#include "dropin/scenarios/scenario.h"

#include "dropin/wrap.h"
#include "malloc/api/placement.h"
#include "malloc/inspect/bounds.h"

#include <stdarg.h>

fuzz_system scenario_system;
unsigned scenario_seed;

static struct {
    const char *name;
    fuzz_text options;
} running;

static bool has_process;
static size_t locks_taken[CM_RESERVE_LOCK + 1];
static const cm_arena *locked_arena;
static _Thread_local bool catches_abort;

static void end_process(void)
{
    if (has_process) {
        dropin_expect_no_fault();
        dropin_audit();
        process_stop();
    }
    has_process = false;
}

void scenario_create(const fuzz_traits *traits)
{
    end_process();
    memset(&dropin, 0, offsetof(dropin_model, blocks));
    process_create(&scenario_system, traits);
    has_process = true;
}

void scenario_begin(const char *options)
{
    running.options = fuzz_say("seed=%u:%s", scenario_seed, options);
    process_begin(running.options.text);
}

void scenario_start(const char *options, ...)
{
    char text[FUZZ_TEXT_CAPACITY];
    va_list values;
    va_start(values, options);
    vsnprintf(text, sizeof text, options, values);
    va_end(values);
    scenario_create(&(fuzz_traits){0});
    scenario_begin(text);
}

void fuzz_print_case(void)
{
    fprintf(stderr, "  in %s, on pages of %zu KiB, %s guard markers, %s vectors%s\n  options: %s\n",
            running.name, scenario_system.page_size / KIB,
            scenario_system.old_kernel ? "without" : "with",
            scenario_system.vectors == FUZZ_VECTORS_PLAIN ? "plain" : "the widest",
            scenario_system.few_mappings ? ", few mappings" : "", running.options.text);
}

void scenario_play(const char *name, void (*play)(void))
{
    running.name = name;
    running.options = (fuzz_text){""};
    static const size_t pages[] = {4 * KIB, 4 * KIB, 16 * KIB, 64 * KIB};
    unsigned system = fuzz_pick(16);
    scenario_system = (fuzz_system){.page_size = pages[system % 4],
                                    .old_kernel = (system & 4) != 0,
                                    .vectors = system & 8 ? FUZZ_VECTORS_PLAIN : FUZZ_VECTORS_ANY};
    scenario_seed = fuzz_pick(256);
    play();
    end_process();
}

/* ---- Calls ---- */

char *scenario_allocate(size_t size)
{
    char *block = cm_dropin_malloc(size);
    dropin_expect_no_fault();
    REQUIRE(block != NULL);
    return block;
}

char *scenario_resize(char *block, size_t size)
{
    char *resized = cm_dropin_realloc(block, size);
    dropin_expect_no_fault();
    REQUIRE(resized != NULL && cm_room_at(resized) == size);
    return resized;
}

void scenario_free(char *block)
{
    cm_dropin_free(block);
    dropin_expect_no_fault();
}

cm_arena *scenario_enter_thread(size_t thread)
{
    cm_call call = {.name = "the harness"};
    process_switch_thread(thread);
    cm_thread_prepare(true);
    cm_thread_enter(&call);
    cm_thread_leave(&call);
    return call.arena;
}

void scenario_empty_quarantines(void)
{
    cm_call call = {.name = "the harness"};
    cm_thread_enter(&call);
    REQUIRE(cm_empty_quarantines_for(&call, 0));
    cm_thread_leave(&call);
    dropin_expect_no_fault();
}

void scenario_expect_nothing_lost(void)
{
    for (size_t thread = 0; thread < FUZZ_THREADS; thread++) {
        process_switch_thread(thread);
        process_exit_thread();
    }
    dropin_expect_nothing_lost();
}

size_t scenario_size(size_t least, size_t most)
{
    static const size_t into_granule[] = {7, 8, 0, 6, 9, 15};
    if (fuzz_pick(4) == 0)
        return fuzz_either() ? most : least;
    size_t granules = fuzz_pick(256);
    granules = granules * 256 + fuzz_pick(256);
    size_t size = least + granules * CM_GRANULE % (most - least + 1);
    size += FUZZ_ONE_OF(into_granule) - size % CM_GRANULE;
    return size < least ? least : cm_at_most(size, most);
}

/* ---- What comes of them ---- */

void scenario_expect_fault(cm_misuse kind, const void *address, const char *hint)
{
    dropin_expect_fault((dropin_fault){kind, kind, address, NULL, hint});
}

void scenario_await_notice(const char *words)
{
    dropin.due_notice = words;
    dropin.notices[DROPIN_FOR_A_QUIRK] = 0;
}

void scenario_expect_notice(void)
{
    REQUIRE(dropin.notices[DROPIN_FOR_A_QUIRK] == 1);
    dropin.due_notice = NULL;
}

bool scenario_is_held(const char *block)
{
    cm_bounds bounds = cm_bounds_at(block);
    return bounds.kind == CM_IN_FREED_BLOCK && bounds.block.bytes == block;
}

char *scenario_frame_of(const char *block)
{
    return cm_region_block_around(cm_region_for(block), block);
}

WRAP(void, cm_take_lock, (cm_rank rank, size_t index))
{
    locks_taken[rank]++;
    if (rank >= CM_ARENA_LOCK)
        locked_arena = &cm_arenas[index];
    __real_cm_take_lock(rank, index);
}

/* The layer asserts that it holds some arena's lock. It must be that of the granules. */
WRAP(cm_span, cm_index_give, (cm_index * index, cm_span span))
{
    const cm_os_region *region =
        (const cm_os_region *)((const char *)index - offsetof(cm_region, index));
    REQUIRE(cm_holds_lock(CM_MAPPED_LOCK) || region->arena == locked_arena);
    return __real_cm_index_give(index, span);
}

size_t scenario_locks(cm_rank rank)
{
    return locks_taken[rank];
}

WRAP(void, abort, (void))
{
    if (catches_abort) {
        catches_abort = false;
        longjmp(process_catch, 1);
    }
    __real_abort();
}

bool scenario_aborts(void (*work)(void))
{
    catches_abort = true;
    work();
    bool aborted = !catches_abort;
    catches_abort = false;
    return aborted;
}
