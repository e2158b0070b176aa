/* Blocks around the size from which a header cannot hold it, in an index five levels deep. */
#include "corners/cases.h"
#include "driver/require.h"
#include "known/choices.h"
#include "program/contents.h"

#include <sys/mman.h>

enum { BORDER = (64 << 20) - 2 * CM_GRANULE, MEMORY_SIZE = 70 << 20, ROUNDS = 6 };

static size_t near_the_border(void)
{
    return BORDER - 64 + fuzz_pick(192) + (fuzz_rarely() ? (size_t)fuzz_pick(256) << 12 : 0);
}

static size_t extent_of(size_t size)
{
    return (CM_HEADER_SIZE + size + CM_GRANULE) / CM_GRANULE * CM_GRANULE;
}

static void expect_fault(cm_fault_kind kind, const char *address, const char *block, size_t size)
{
    cm_fault fault = fuzz_take_fault();
    REQUIRE(fault.kind == kind && fault.address == address);
    REQUIRE(fault.block == block && fault.size == size);
}

static void check_seals(cm_heap *heap, char *block, size_t size)
{
    size_t tail = extent_of(size) - CM_HEADER_SIZE - size;
    for (size_t place = 0; place < CM_HEADER_SIZE + 1; place++) {
        bool in_header = place < CM_HEADER_SIZE;
        char *byte = in_header ? block - 1 - place : block + size + fuzz_pick(tail);
        uint8_t mask = (uint8_t)(fuzz_either() ? 1U << fuzz_pick(8) : 1 + fuzz_pick(255));
        fuzz_flip(byte, mask);
        cm_free(heap, block);
        expect_fault(in_header ? CM_FAULT_UNDERFLOW : CM_FAULT_OVERFLOW, byte, block, size);
        fuzz_flip(byte, mask);
    }
}

static void check_lookups(cm_heap *heap, char *block, size_t size)
{
    REQUIRE(cm_size(heap, block) == size);
    REQUIRE(cm_block_of(heap, block + size - 1) == block);
    REQUIRE(cm_block_of(heap, block + size) == NULL);

    /* Whatever the tree's depth, first fit finds the run just behind it. */
    char *next = cm_alloc(heap, fuzz_pick(256));
    REQUIRE(next == block + extent_of(size));
    cm_free(heap, next);
}

void fuzz_check_huge_blocks(void)
{
    static char *memory;
    if (memory == NULL)
        memory =
            mmap(NULL, MEMORY_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(memory != MAP_FAILED);
    cm_config config = {.key = 1 + fuzz_pick(256), .on_fault = fuzz_keep_fault, .wipe_limit = 64};
    cm_heap *heap = cm_heap_init(memory, MEMORY_SIZE, &config);
    REQUIRE(heap != NULL);

    size_t size = near_the_border();
    char *block = cm_alloc(heap, size);
    REQUIRE(block != NULL);
    for (unsigned rounds = fuzz_pick(ROUNDS);; rounds--) {
        REQUIRE(cm_stats(heap).used == extent_of(size));
        check_lookups(heap, block, size);
        check_seals(heap, block, size);
        if (rounds == 0)
            break;
        size = near_the_border();
        REQUIRE(cm_realloc(heap, block, size) == block);
    }
    REQUIRE(cm_check(heap));
    cm_free(heap, block);
    REQUIRE(fuzz_take_fault().kind == 0 && cm_stats(heap).used == 0);
    cm_free(heap, block);
    expect_fault(CM_FAULT_DOUBLE_FREE, block, block, size < BORDER ? size : BORDER);
}
