/* The model's blocks: where they may lie, and what they may contain. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "malloc/arena/region.h"
#include "malloc/mapped/mapping.h"
#include "program/contents.h"

#include <string.h>

/* Only both ends of a long block are written, which keeps large blocks quick. The part that
 * must be wiped has a mark in every word, by which it would be known in a later block. */
enum { WIPED_AT_LEAST = 4096, WRITTEN_END = 64, MARK_SIZE = 6, WORD = 8 };
enum { LARGEST_HELD = 32 << 20, DEBUG_RECORD = 64 };

static const char mark[] = "secret";

dropin_model dropin;

dropin_block *dropin_live_block(unsigned slot)
{
    dropin_block *block = dropin.slots[slot];
    return block != NULL && block->state == DROPIN_LIVE ? block : NULL;
}

dropin_block *dropin_live_block_around(const char *address)
{
    for (dropin_block *block = dropin.blocks; block < dropin.blocks + dropin.count; block++) {
        size_t offset = (uintptr_t)address - (uintptr_t)block->bytes;
        if (block->state == DROPIN_LIVE && (offset == 0 || offset < block->size))
            return block;
    }
    return NULL;
}

char *dropin_plain_block_of(const dropin_block *block)
{
    return cm_region_block_around(cm_region_for(block->bytes), block->bytes - 1);
}

bool dropin_has_room(void)
{
    return dropin.count < DROPIN_MAX_BLOCKS;
}

size_t dropin_spoiled_count(void)
{
    size_t count = 0;
    for (size_t i = 0; i < dropin.count; i++)
        count += dropin.blocks[i].state == DROPIN_SPOILED;
    return count;
}

void dropin_note_free(dropin_block *block)
{
    block->state = DROPIN_FREED;
    block->freed_in = dropin.step;
    block->freed_as = ++dropin.frees;
    dropin.live_bytes -= block->size;
}

/* ---- Contents ---- */

static size_t smaller(size_t first, size_t second)
{
    return first < second ? first : second;
}

static const char *front_of(unsigned pattern)
{
    enum { PATTERNS = 256 };
    static char words[WIPED_AT_LEAST + PATTERNS * WORD];
    for (size_t at = words[0] == 0 ? 0 : sizeof words; at < sizeof words; at += WORD) {
        memcpy(words + at, mark, MARK_SIZE);
        words[at + MARK_SIZE] = (char)(at / WORD);
        words[at + MARK_SIZE + 1] = (char)(1 + at / WORD / 256);
    }
    return words + (size_t)(pattern % PATTERNS) * WORD;
}

static size_t end_offset(const dropin_block *block)
{
    return block->size > WIPED_AT_LEAST + WRITTEN_END ? block->size - WRITTEN_END
                                                      : smaller(block->size, WIPED_AT_LEAST);
}

void dropin_expect_contents(const char *check, const dropin_block *block, const char *bytes,
                            size_t size)
{
    fuzz_require(check, memcmp(bytes, front_of(block->pattern), smaller(size, WIPED_AT_LEAST)) == 0,
                 "a block keeps its first bytes");
    size_t offset = end_offset(block);
    if (size > offset)
        fuzz_expect_pattern(check, bytes + offset, size - offset, block->pattern);
}

void dropin_expect_all_contents(void)
{
    for (const dropin_block *block = dropin.blocks; block < dropin.blocks + dropin.count; block++) {
        if (block->state == DROPIN_LIVE)
            dropin_expect_contents("contents", block, block->bytes, block->size);
    }
}

static void expect_zeros(const char *bytes, size_t size)
{
    fuzz_expect_zeros("calloc-zero", bytes, size);
}

void dropin_expect_zeros(const char *bytes, size_t size)
{
    kernel_visit_resident(bytes, size, expect_zeros);
}

size_t dropin_wiped_size(const dropin_block *block)
{
    size_t limit = smaller(CM_OPTIONS->wipe_limit, WIPED_AT_LEAST);
    if (block->mapped || cm_is_debugging())
        return WIPED_AT_LEAST;
    /* A small block is wiped whole, or not at all. */
    if (block->size <= DROPIN_LARGEST_SMALL && cm_body_size(block->size) > limit)
        return 0;
    return limit / WORD * WORD;
}

static void expect_no_mark(const char *bytes, size_t size)
{
    fuzz_require("wipe", memmem(bytes, size, mark, MARK_SIZE) == NULL,
                 "no freed data shows in a new block");
}

/* ---- New blocks ---- */

static void expect_apart(const char *bytes, size_t size)
{
    for (const dropin_block *other = dropin.blocks; other < dropin.blocks + dropin.count; other++) {
        /* Of a huge block that was freed, only the page of its pointer is held. */
        size_t extent =
            other->state == DROPIN_FREED && other->size > LARGEST_HELD ? 0 : other->size;
        if (other->bytes > bytes + size || bytes > other->bytes + extent)
            continue;
        fuzz_require("overlap", other->state != DROPIN_LIVE, "live blocks lie apart");
        fuzz_require("quarantine", !dropin_is_held(other), "a block just freed is not reused");
        fuzz_require("missed-fault", other->state == DROPIN_FREED || other->state == DROPIN_IN_CALL,
                     "a block that was written after its free is not reused");
    }
}

dropin_block *dropin_adopt(char *bytes, size_t size, size_t alignment, size_t kept)
{
    fuzz_require("served", kernel_is_mapped(bytes), "a block lies in the layer's own memory");
    fuzz_require("served", size == 0 || (kernel_is_open(bytes) && kernel_is_open(bytes + size - 1)),
                 "a block can be written");
    fuzz_expect_number("alignment", 0, (uintptr_t)bytes % alignment);
    dropin_expect_no_habits(bytes, size);
    expect_apart(bytes, size);
    if (CM_OPTIONS->wipe_limit >= WIPED_AT_LEAST)
        kernel_visit_resident(bytes + kept, size - kept, expect_no_mark);

    /* Other threads may run during these look-ups. */
    const cm_mapping *mapping = cm_region_for(bytes) == NULL ? cm_mapping_around(bytes) : NULL;
    dropin_block *block = &dropin.blocks[dropin.count++];
    *block = (dropin_block){.bytes = bytes,
                            .size = size,
                            .mapped = mapping != NULL,
                            .guarded = mapping != NULL && mapping->guarded,
                            .unfenced = mapping != NULL && mapping->fence == CM_FENCE_NONE,
                            .pattern = (unsigned)++dropin.made,
                            .allocated_in = dropin.step};
    fuzz_require("served", !block->mapped || block->guarded || kernel_is_open(bytes + size),
                 "a large block that is not guarded has a canary, for free to check");
    block->footprint = mapping != NULL ? mapping->reservation_size : size;
    if (mapping == NULL && cm_is_debugging())
        block->footprint += size / 4 + 2 * (CM_OPTIONS->red_zone + alignment) + DEBUG_RECORD;
    if (cm_is_debugging() && kept == 0 && size >= WORD && size < DROPIN_LARGE_BLOCK &&
        (uintptr_t)bytes % WORD == 0)
        memcpy(&block->unwritten_word, bytes, WORD);
    dropin_expect_budget_kept(block);
    memcpy(bytes, front_of(block->pattern), smaller(size, WIPED_AT_LEAST));
    fuzz_fill(bytes + end_offset(block), size - end_offset(block), block->pattern);
    dropin.live_bytes += size;
    return block;
}
