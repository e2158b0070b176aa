/* Damage that is not to one block's own seals: it runs on into the next block, or hits a freed
 * block's header or the index. Each is shown to the layer at once, and then repaired. */
#include "dropin/model.h"
#include "malloc/arena/region.h"
#include "malloc/cache/fast_seal.h"
#include "program/contents.h"

static void expect_check_to_find(dropin_fault fault)
{
    fuzz_expect_truth("check", false, cm_malloc_check());
    dropin_expect_survey(false, &fault);
}

static char *end_of(char *plain)
{
    return plain + cm_body_size(cm_size_field(cm_header_load(plain)));
}

static const dropin_block *live_block_after(const dropin_block *block)
{
    const char *next = end_of(dropin_plain_block_of(block)) + CM_HEADER_SIZE;
    for (const dropin_block *other = dropin.blocks; other < dropin.blocks + dropin.count; other++) {
        if (other->state == DROPIN_LIVE && !other->mapped && dropin_plain_block_of(other) == next)
            return other;
    }
    return NULL;
}

void dropin_overrun(const fuzz_op *op)
{
    const dropin_block *block = dropin_live_block(op->slot);
    if (block == NULL || block->mapped)
        return;
    char *last = end_of(dropin_plain_block_of(block)) - 1;
    fuzz_flip(last, op->mask);
    expect_check_to_find((dropin_fault){CM_MISUSE_OVERFLOW, CM_MISUSE_OVERFLOW, last, block, NULL});
    fuzz_flip(last, op->mask);

    const dropin_block *next = live_block_after(block);
    if (next == NULL)
        return;
    char *first = block->bytes + block->size;
    char *header = last + 1 + op->count % CM_HEADER_SIZE;
    fuzz_flip(first, op->mask);
    fuzz_flip(header, op->mask);
    cm_dropin_free(next->bytes);
    dropin_expect_fault((dropin_fault){CM_MISUSE_OVERFLOW, CM_MISUSE_OVERFLOW, first, block,
                                       cm_is_debugging() ? NULL : "ran on"});
    fuzz_flip(first, op->mask);
    fuzz_flip(header, op->mask);
}

void dropin_damage_freed_header(const fuzz_op *op)
{
    dropin_block *block = dropin.slots[op->slot];
    if (block == NULL || block->mapped || !dropin_is_held(block) || dropin_spoiled_count() != 0)
        return;
    char *plain = dropin_plain_block_of(block);
    char *byte = plain - 1 - op->count % CM_HEADER_SIZE;
    fuzz_flip(byte, op->mask);
    expect_check_to_find((dropin_fault){CM_MISUSE_UNDERFLOW, CM_MISUSE_UNDERFLOW,
                                        cm_is_debugging() ? plain : byte, block, NULL});
    fuzz_flip(byte, op->mask);
    if (cm_is_debugging())
        return;

    /* Such as a struct that is copied back from before the free would bring along. */
    uint64_t header = cm_header_load(plain);
    cm_write_header(CM_KEY, plain, cm_with_state((cm_facts)header, CM_STATE_RETIRED));
    expect_check_to_find((dropin_fault){CM_MISUSE_WRITE_AFTER_FREE, CM_MISUSE_WRITE_AFTER_FREE,
                                        plain - CM_HEADER_SIZE, block, NULL});
    cm_header_store(plain, header);
}

void dropin_damage_index(const fuzz_op *op)
{
    const dropin_block *block = dropin_live_block(op->slot);
    if (block == NULL || block->mapped)
        return;
    cm_region *region = &cm_region_for(block->bytes)->heap;
    size_t segments = cm_segments_for(region->index.length);
    const size_t places[] = {0, 0, segments - 1, (size_t)op->count % segments};
    size_t segment = places[op->count % 4];
    cm_granules *record =
        op->count % 4 == 0 ? &region->longest_below : &region->index.levels[0][segment];
    /* A parent, of the region or in the tree, is looked at first if it comes earlier. */
    bool is_first_seen = segment == 0 && region->parent == NULL;
    (*record)--;
    expect_check_to_find((dropin_fault){CM_MISUSE_CORRUPT_INDEX, CM_MISUSE_CORRUPT_INDEX,
                                        is_first_seen ? region->index.segments : NULL, NULL, NULL});
    (*record)++;
}
