/* How an arena grows, and which of its tracts get huge pages. No block is touched. */
#include "dropin/scenarios/scenario.h"
#include "os/pages.h"

enum { BULKY = 5 << 10, PIECE = CM_CELL_SIZE };

static char *take(cm_arena *arena, size_t extent)
{
    size_t written = 0;
    char *block = cm_arena_take(arena, extent - CM_MIN_SEAL_BYTES, CM_GRANULE, &written);
    REQUIRE(block != NULL && written < cm_chunk_size());
    return block;
}

/* Regions double up to 16 MiB, and then add a quarter. Under a limit they are halved to fit. */
void fuzz_check_regions(void)
{
    scenario_start("profile=default");
    cm_arena *arena = scenario_enter_thread(0);
    char *first = take(arena, PIECE);
    size_t total = PIECE;
    for (unsigned regions = 2 + fuzz_pick(11); regions > 0; regions--) {
        size_t size = total <= 16 * MIB      ? total
                      : total / 4 > 16 * MIB ? cm_align_up(total / 4, PIECE)
                                             : 16 * MIB;
        if (regions == 1 && size >= 8 * MIB && fuzz_either()) {
            kernel_limit_to(kernel_mapped_bytes() + size);
            size = cm_align_up(size / 2, PIECE);
        }
        const cm_os_region *region = cm_region_for(take(arena, PIECE));
        REQUIRE(region->size == size &&
                (size < 4 * MIB || (uintptr_t)region->base % (2 * MIB) == 0));
        if (regions != 1 && size != PIECE)
            take(arena, size - PIECE);
        total += size;
    }
    /* Tables are touched here and there, so a long one is kept from huge pages. */
    kernel_limit_to(0);
    REQUIRE(kernel_has_advice_at(cm_os_map_fenced(CM_TRACT_SIZE), false));

    /* Old holes fill first. */
    size_t written = 0;
    cm_arena_give_batch(&first, 1, PIECE / CM_GRANULE);
    REQUIRE(cm_arena_take(arena, 1, CM_GRANULE, &written) == first);
}

/* ---- Huge pages ---- */

/* Takes small or bulky blocks until one begins in a new tract. Returns whether that is huge. */
static bool enter_tract(cm_arena *arena, size_t extent)
{
    size_t resident = arena->residency.resident_bytes;
    const cm_os_region *region = NULL;
    char *block = NULL;
    size_t offset = 0;
    do {
        block = take(arena, extent);
        region = cm_region_for(block);
        offset = (size_t)(block - region->base) - CM_HEADER_SIZE + extent - 1;
    } while (offset % CM_TRACT_SIZE >= extent + CM_HEADER_SIZE && offset >= extent);
    char *tract = region->base + offset / CM_TRACT_SIZE * CM_TRACT_SIZE;
    bool huge = kernel_has_advice_at(tract, true);
    REQUIRE(kernel_has_advice_at(tract + CM_TRACT_SIZE - 1, true) == huge);
    REQUIRE(!huge || arena->residency.resident_bytes >= resident + CM_TRACT_SIZE);
    return huge;
}

void fuzz_check_huge_pages(void)
{
    const size_t small = BULKY - CM_GRANULE;
    bool allowed = !fuzz_rarely();
    scenario_start("huge_pages=%d", allowed);
    cm_arena *arena = scenario_enter_thread(0);

    /* The last tract of a region may be cut short. */
    size_t region_size = 25 * MIB;
    char *all = take(arena, region_size);
    cm_arena_give_batch(&all, 1, (cm_granules)(region_size / CM_GRANULE));
    cm_dropin_malloc_trim(0);
    arena->residency.recent_bulky_bytes = 0;
    take(arena, small);

    size_t bulky_tract = 4 + fuzz_pick(12);
    for (size_t tract = 1; tract <= region_size / CM_TRACT_SIZE; tract++) {
        /* Bulky blocks fill the tract before that one, and their memory fades in three more. */
        bool huge = enter_tract(arena, tract == bulky_tract ? BULKY : small);
        bool is_dense = tract < bulky_tract || tract >= bulky_tract + 3;
        bool is_whole = (tract + 1) * CM_TRACT_SIZE <= region_size;
        if (tract != 4)
            REQUIRE(huge == (allowed && tract > 4 && is_dense && is_whole));
    }
}
