/* A model of arena/idle.h predicts how much each arena keeps. The pieces are never touched. */
#include "dropin/scenarios/scenario.h"
#include "malloc/arena/idle.h"

enum { ARENAS = 3, PIECES = 12, STEPS = 60, SMALLEST_CHUNK = 16 << 10, COUNTING_STEP = 64 << 10 };

typedef struct known_arena {
    cm_arena *real;
    size_t idle;
    ptrdiff_t excess;
    size_t growth;
    bool in_demand;
    size_t accounted; /* Of what it has given back. */
} known_arena;

static struct {
    known_arena arenas[ARENAS];
    size_t regretted;
    bool was_used[KERNEL_SPACE_SIZE / SMALLEST_CHUNK];
    struct {
        char *bytes;
        cm_granules length;
        known_arena *home;
    } pieces[PIECES];
} known;

static size_t used_in(const known_arena *arena)
{
    return arena->real->space.used_granules * CM_GRANULE;
}

static ptrdiff_t earned(void)
{
    return (ptrdiff_t)cm_at_most(known.regretted, 12 * MIB);
}

/* Beyond `base` and what has been earned. */
static ptrdiff_t excess_over(size_t base)
{
    ptrdiff_t excess = -(ptrdiff_t)base - earned();
    for (size_t i = 0; i < ARENAS; i++)
        excess += known.arenas[i].excess;
    return excess;
}

static bool has_risen(known_arena *arena)
{
    ptrdiff_t change = (ptrdiff_t)(arena->idle - used_in(arena) / 8) - arena->excess;
    if (change >= COUNTING_STEP || change <= -COUNTING_STEP)
        arena->excess += change;
    return change >= COUNTING_STEP;
}

static void give_back(known_arena *arena, ptrdiff_t size)
{
    if (size <= 0 || arena->excess <= 0)
        return;
    size_t share = used_in(arena) / 16;
    size_t kept =
        arena->idle > (size_t)size + 2 * share ? arena->idle - (size_t)size - share : share;
    arena->idle = cm_at_most(arena->idle, kept - kept % cm_chunk_size());
    has_risen(arena);
}

static void predict_giving(known_arena *giver)
{
    if (!has_risen(giver) || excess_over(4 * MIB) <= 0)
        return;
    for (known_arena *arena = known.arenas; arena < known.arenas + ARENAS; arena++) {
        if (arena != giver && !arena->in_demand)
            give_back(arena, excess_over(2 * MIB));
        arena->in_demand = false;
    }
    give_back(giver, excess_over(2 * MIB));
    for (size_t i = 0; i < ARENAS; i++)
        give_back(&known.arenas[i], excess_over(2 * MIB));
}

/* ---- Steps ---- */

/* What would be idle, had nothing gone back in this step. */
static size_t idle_before_trimming(const known_arena *arena)
{
    const cm_residency *residency = &arena->real->residency;
    return residency->idle_bytes + residency->returned_bytes - arena->accounted;
}

static void take(size_t slot, known_arena *arena)
{
    size_t size = (fuzz_either() ? 256 * KIB : 16 * KIB) * (1 + fuzz_pick(16));
    size_t resident = arena->real->residency.resident_bytes;
    size_t written = 0;
    char *bytes = cm_arena_take(arena->real, size - CM_MIN_SEAL_BYTES, CM_GRANULE, &written);
    REQUIRE(bytes != NULL);
    size_t fresh = 0;
    for (size_t at = 0; at <= size; at += cm_at_most(cm_chunk_size(), size - at + (at == size))) {
        uintptr_t address = (uintptr_t)bytes - CM_HEADER_SIZE + at - (at == size);
        bool *was_used = &known.was_used[address % KERNEL_SPACE_SIZE / cm_chunk_size()];
        fresh += *was_used ? 0 : cm_chunk_size();
        *was_used = true;
    }
    /* calloc must not touch what nobody has. */
    REQUIRE(written + fresh <= size + 2 * cm_chunk_size());
    known.regretted += arena->real->residency.resident_bytes - resident - fresh;
    arena->growth += fresh;
    arena->in_demand = true;
    arena->idle = idle_before_trimming(arena);
    has_risen(arena);
    known.pieces[slot].bytes = bytes;
    known.pieces[slot].length = (cm_granules)(size / CM_GRANULE);
    known.pieces[slot].home = arena;
}

static void give(size_t slot)
{
    known_arena *arena = known.pieces[slot].home;
    cm_arena_give_batch(&known.pieces[slot].bytes, 1, known.pieces[slot].length);
    known.pieces[slot].bytes = NULL;
    arena->idle = idle_before_trimming(arena);
    predict_giving(arena);
}

static void make_way(known_arena *arena, size_t size)
{
    ptrdiff_t spare = arena->excess - earned();
    if (size >= MIB / 2)
        give_back(arena, spare < (ptrdiff_t)size ? spare : (ptrdiff_t)size);
}

/* What a large block takes from the system comes out of the idle memory. */
static void map_large_block(known_arena *arena)
{
    void *pages = NULL;
    size_t size = 0;
    char *block = scenario_allocate(MIB);
    REQUIRE(cm_malloc_mapping_of(block, &pages, &size));
    make_way(arena, size);
    size_t growth = MIB / 2 - fuzz_pick(2);
    block = scenario_resize(block, MIB + growth);
    make_way(arena, growth);
    scenario_resize(block, MIB);
}

static void step(size_t *large_blocks)
{
    size_t thread = fuzz_pick(ARENAS);
    size_t slot = fuzz_pick(PIECES + 2);
    known_arena *arena = &known.arenas[thread];
    process_switch_thread(thread);
    if (slot < PIECES && known.pieces[slot].bytes == NULL) {
        take(slot, arena);
    } else if (slot < PIECES) {
        give(slot);
    } else if (slot == PIECES && ++*large_blocks <= 4) {
        map_large_block(arena);
    } else {
        size_t collected = arena->growth >= MIB ? arena->growth : 0;
        REQUIRE(cm_idle_collect_growth(arena->real) == collected);
        arena->growth -= collected;
    }
}

void fuzz_check_idle_memory(void)
{
    scenario_start("huge_pages=0");
    memset(&known, 0, sizeof known);
    for (size_t i = 0; i < ARENAS; i++)
        known.arenas[i].real = scenario_enter_thread(i);
    size_t large_blocks = 0;
    for (size_t steps = 0; steps < STEPS && kernel_mapped_bytes() < 160 * MIB; steps++) {
        step(&large_blocks);
        for (known_arena *arena = known.arenas; arena < known.arenas + ARENAS; arena++) {
            REQUIRE(arena->real->residency.idle_bytes == arena->idle);
            REQUIRE(arena->real->counted_excess == arena->excess);
            arena->accounted = arena->real->residency.returned_bytes;
        }
    }
}
