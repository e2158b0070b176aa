/* How long a freed block must stay out of use, as docs/security.md has it. Frees count whichever
 * thread makes them, which can only shorten what is expected. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "malloc/inspect/bounds.h"

enum { LARGEST_TINY = 135 };

typedef struct hold {
    size_t frees;
    size_t bytes; /* With its own. */
} hold;

static bool share_a_queue(const dropin_block *block, const dropin_block *other)
{
    if (block->mapped || other->mapped || cm_is_debugging())
        return block->mapped == other->mapped;
    if (block->size > DROPIN_LARGEST_SMALL)
        return other->size > DROPIN_LARGEST_SMALL;
    return cm_body_size(block->size) == cm_body_size(other->size);
}

size_t dropin_hold_of_bin(size_t length)
{
    size_t in_two_kib = 2048 / (length * CM_GRANULE);
    if (length > cm_granules_for(DROPIN_LARGEST_SMALL))
        return 8;
    return length <= cm_granules_for(LARGEST_TINY) ? 32 : in_two_kib > 4 ? in_two_kib : 4;
}

static hold hold_of(const dropin_block *block)
{
    if (block->mapped)
        return (hold){cm_at_most(64, CM_SETTINGS->mapping_limit / 32), 64 << 20};
    if (cm_is_debugging())
        return (hold){SIZE_MAX, CM_OPTIONS->quarantine / cm_arena_count()};
    if (block->size > DROPIN_LARGEST_SMALL)
        return (hold){8, 128 << 10};
    return (hold){dropin_hold_of_bin(cm_granules_for(block->size)), SIZE_MAX};
}

bool dropin_is_held(const dropin_block *block)
{
    /* Everything makes way when the system refuses memory. */
    if (dropin.calls_overlap || block->state != DROPIN_FREED ||
        block->freed_as <= dropin.flushed_frees || dropin.refusals_seen != kernel_refusals())
        return false;
    /* A table that it refused earlier may be mapped where a block has just moved away. */
    if (block->mapped && kernel_refusals() != 0)
        return false;
    hold since = {0, block->footprint};
    for (const dropin_block *other = dropin.blocks; other < dropin.blocks + dropin.count; other++) {
        /* One that a call is giving up has been freed, as far as the layer is concerned. */
        bool is_later = other->freed_as > block->freed_as || other->state == DROPIN_IN_CALL;
        if (is_later && share_a_queue(block, other)) {
            since.frees++;
            since.bytes += other->footprint;
        }
    }
    hold most = hold_of(block);
    return since.frees == 0 || (since.frees < most.frees && since.bytes <= most.bytes);
}

void dropin_note_flush(void)
{
    dropin.flushed_frees = dropin.frees;
}

static void expect_bounds(const dropin_block *block)
{
    bool is_live = block->state == DROPIN_LIVE;
    if (!is_live && !dropin_is_held(block))
        return;
    cm_bounds bounds = cm_bounds_at(block->bytes - (block->size == 0 && !block->mapped));
    fuzz_expect_number("quarantine", is_live ? CM_IN_LIVE_BLOCK : CM_IN_FREED_BLOCK, bounds.kind);
    fuzz_require("quarantine",
                 bounds.block.bytes == block->bytes && bounds.block.size == block->size,
                 "a block that is live or held has its address and size");
    if (!is_live && block->size != 0)
        fuzz_expect_number("room", 0, cm_room_at(block->bytes));
}

/* A few, since whether a block is held takes a pass over all. */
void dropin_expect_bounds(void)
{
    for (size_t turn = 0; turn < 3 && dropin.count != 0 && !dropin.calls_overlap; turn++)
        expect_bounds(&dropin.blocks[cm_mix(3 * dropin.step + turn) % dropin.count]);
}
