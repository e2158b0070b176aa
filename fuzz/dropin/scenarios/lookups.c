/* What is read without a lock, from the index and the address map, against what was put there. */
#include "dropin/scenarios/scenario.h"
#include "malloc/cache/plain.h"
#include "malloc/inspect/bounds.h"

enum { BLOCKS = 12, EXACT_LENGTHS = 127, GLANCED = 4000 };

/* A header that was copied back may claim any length, and the worst ends where another block does.
 */
static void expect_only_its_length(char *block, char *const *others)
{
    const cm_os_region *region = cm_region_for(block);
    size_t own = cm_granules_for(cm_dropin_malloc_usable_size(block));
    size_t claims[BLOCKS + 8] = {own, own + 1, own + 64, (own + 1) / 2, 63, 64, 127, 128};
    for (size_t i = 0; i < BLOCKS; i++)
        claims[8 + i] = others[i] > block ? (size_t)(others[i] - block) / CM_GRANULE : 1;
    for (size_t i = 0; i < FUZZ_COUNT(claims); i++) {
        bool at_its_ends = cm_plain_has_length(region, block, claims[i]);
        REQUIRE(claims[i] > EXACT_LENGTHS || at_its_ends == (claims[i] == own));
        REQUIRE((at_its_ends && cm_plain_length_holds(region, block, claims[i])) ==
                (claims[i] == own));
    }
}

/* Nor does any call give up or copy granules on its word, with a warm bin or without. */
static void check_forged_length(char *block, const char *later)
{
    const cm_os_region *region = cm_region_for(block);
    size_t size = (size_t)(later - block) - CM_MIN_SEAL_BYTES;
    if (later <= block || cm_region_for(later) != region || size >= 60 * KIB ||
        cm_granules_for(size) == cm_granules_for(cm_dropin_malloc_usable_size(block)))
        return;
    for (size_t warm_up = size < CM_BINNED_SIZES ? 90 : 0; warm_up > 0; warm_up--)
        scenario_free(scenario_allocate(size));
    char *last = (char *)cm_last_granule(block, size);
    char tail[CM_GRANULE];
    uint64_t header = cm_header_load(block);
    memcpy(tail, last, sizeof tail);
    cm_seal_new(block, size, cm_pad_for(CM_KEY, block), 0);
    if (fuzz_either())
        cm_dropin_free(block);
    else
        REQUIRE(cm_dropin_realloc(block, fuzz_either() ? size / 2 : 2 * size) == NULL);
    scenario_expect_fault(CM_MISUSE_UNDERFLOW, NULL, NULL);
    memcpy(last, tail, sizeof tail);
    cm_header_store(block, header);
}

static void expect_room_everywhere(const char *block, size_t size)
{
    for (size_t offset = 0; offset < size; offset += cm_at_most(496, (size - offset + 1) / 2)) {
        REQUIRE(cm_bounds_at(block + offset).block.bytes == block);
        REQUIRE(cm_room_at(block + offset) == size - offset);
        size_t glanced = cm_room_at_a_glance(block + offset);
        REQUIRE(glanced == size - offset || (glanced == 0 && offset > GLANCED));
    }
    REQUIRE(cm_room_at(block + size) == 0 && cm_room_at_a_glance(block + size) == 0);
}

static char *make_block(void)
{
    static const size_t largest[] = {2200, 1100, 2200, 5000, 40000};
    size_t size = scenario_size(1000, FUZZ_ONE_OF(largest));
    char *block =
        fuzz_rarely() ? cm_dropin_aligned_alloc(64, size % 1000) : scenario_allocate(size);
    return fuzz_pick(4) == 0 ? scenario_resize(block, scenario_size(size, 3 * size)) : block;
}

void fuzz_check_lengths(void)
{
    char *blocks[BLOCKS];
    scenario_start("profile=default");
    /* This one fills a region to its last granule. */
    blocks[0] = scenario_allocate(fuzz_rarely() ? CM_CELL_SIZE - CM_MIN_SEAL_BYTES : 2000);
    for (size_t i = 1; i < BLOCKS; i++) {
        if (fuzz_pick(4) == 0) {
            char *gap = make_block();
            blocks[i] = make_block();
            scenario_free(gap);
            cm_dropin_malloc_trim(0);
        } else {
            blocks[i] = make_block();
        }
    }
    for (size_t i = 0; i < BLOCKS; i++) {
        expect_only_its_length(blocks[i], blocks);
        expect_room_everywhere(blocks[i], cm_dropin_malloc_usable_size(blocks[i]));
        REQUIRE(!cm_region_has_block(cm_region_for(blocks[i]), blocks[i] + 1 + fuzz_pick(15)));
    }
    size_t forged = fuzz_pick(BLOCKS - 3);
    check_forged_length(blocks[forged], blocks[forged + 2 + fuzz_pick(2)]);
}

/* ---- The address map ---- */

enum { CELLS = 16 };

static void count_leaf(const void *start, size_t size, void *count)
{
    REQUIRE(kernel_is_open(start) && kernel_is_open((const char *)start + size - 1));
    ++*(size_t *)count;
}

static void expect_cells(uintptr_t first, const cm_map_entry *known)
{
    const uintptr_t leaf_cells = (uintptr_t)1 << CM_MAP_LEAF_BITS;
    for (uintptr_t cell = 1; cell < CELLS; cell++) {
        uintptr_t address = (first + cell) * CM_CELL_SIZE + CM_HEADER_SIZE;
        REQUIRE(cm_map_entry_at(address) == known[cell]);
        REQUIRE(cm_map_entry_at(address ^ leaf_cells / 2 * CM_CELL_SIZE) == 0);
        /* A glance gives up wherever a mapped block may be, and where it would need two leaves. */
        bool is_clear = known[cell] == 0 && known[cell - 1] == 0 &&
                        (first + cell) % leaf_cells != 0 && address >> CM_ADDRESS_BITS == 0;
        REQUIRE(cm_room_at_a_glance((const void *)address) == (is_clear ? CM_UNBOUNDED : 0));
    }
}

/* Made-up ranges, around the border of two leaves or at either end of the address space. */
void fuzz_check_address_map(void)
{
    static const uintptr_t roots[] = {1, 2, CM_MAP_ROOTS - 1, CM_MAP_ROOTS};
    cm_map_entry known[CELLS] = {0};
    bool has_leaf[2] = {false};
    scenario_start("profile=default");
    uintptr_t root = FUZZ_ONE_OF(roots);
    uintptr_t first = (root << CM_MAP_LEAF_BITS) - CELLS / 2;
    for (unsigned steps = 8; steps > 0; steps--) {
        size_t begin = fuzz_pick(CELLS);
        size_t end = begin + 1 + fuzz_pick(CELLS - begin);
        const char *start = (const char *)((first + begin) * CM_CELL_SIZE + 4 * KIB * fuzz_pick(2));
        cm_map_entry entry = -1 - (cm_map_entry)fuzz_pick(2);
        bool enters = fuzz_either();
        size_t reach = root == CM_MAP_ROOTS ? CELLS / 2 : CELLS;
        if (enters)
            REQUIRE(cm_map_enter(start, (end - begin) * CM_CELL_SIZE, entry) == (end <= reach));
        else
            cm_map_erase(start, (end - begin) * CM_CELL_SIZE, entry);
        for (size_t cell = begin; cell < end && cell < reach; cell++) {
            known[cell] = enters ? entry : known[cell] == entry ? 0 : known[cell];
            has_leaf[cell >= CELLS / 2] |= enters;
        }
        expect_cells(first, known);
    }
    size_t leaves = 0;
    cm_map_own_memory(count_leaf, &leaves);
    REQUIRE(leaves == (size_t)has_leaf[0] + has_leaf[1]);
}
