/* A thread's queue of freed blocks of one length: a quarantine first, and a source of
 * blocks second.
 *
 * A freed block joins at the back, and is handed out only after `hold` more have joined behind it.
 * Refills join at the front, and flushes leave from there. No pointer is kept in a freed block. */
#ifndef COALMINE_MALLOC_CACHE_BIN_H
#define COALMINE_MALLOC_CACHE_BIN_H

#include "malloc/arena/shelf.h"
#include "malloc/cache/wipe.h"

enum {
    CM_SMALL_SIZES = CM_MAX_SMALL_LENGTH * CM_GRANULE - CM_HEADER_SIZE, /* Sizes below this. */
    /* Every small length has a bin. A longer one may earn one, if its blocks are shorter than any
     * page: a program cannot have changed the pages of those. */
    CM_MAX_BINNED_LENGTH = 4096 / CM_GRANULE,
    CM_BINNED_SIZES = CM_MAX_BINNED_LENGTH * CM_GRANULE - CM_HEADER_SIZE,
    CM_BIN_SLOTS = 256,
    /* Blocks that were asked for with an alignment of up to a cache line have bins of their own.
     * The mark bit of their header leads them back there. */
    CM_LINE = 64,
    CM_BINS = 2 * (CM_MAX_BINNED_LENGTH + 1),
};

/* A block's address, and above it the low 16 bits of the address that `free` returned to. */
typedef uint64_t cm_slot;

/* `front` and `back` count up forever; a slot is one of them under `mask`. All zeros until it is
 * first used. */
typedef struct cm_bin {
    uint32_t front;
    uint32_t back;
    cm_slot *ring;
    uint32_t mask;
    /* The newest so many are held. It grows to `hold` with the first frees, since a block that
     * the program never had needs no holding. Until then `room` is 0, so the slow path sees them.
     */
    uint16_t held;
    uint16_t room;
    uint16_t hold;
    uint16_t capacity;
    uint16_t batch;
    uint16_t trips; /* To the index, or the shelves. */
} cm_bin;

/* For a block that will soon be read and written whole. The processor follows a long one itself.
 * Any address will do. */
CM_FAST void cm_prefetch_block(const char *block, size_t size)
{
    const size_t most = (size_t)10 * CM_LINE;
    for (size_t offset = 0; offset < cm_at_most(size, most) + CM_HEADER_SIZE + CM_LINE;
         offset += CM_LINE)
        __builtin_prefetch((const char *)((uintptr_t)block - CM_HEADER_SIZE + offset), 1);
}

CM_FAST size_t cm_bin_number(size_t length, unsigned flags)
{
    return 2 * length + (flags & CM_MARK_BIT) / CM_MARK_BIT;
}

CM_FAST cm_slot *cm_bin_slot(const cm_bin *bin, uint32_t position)
{
    return &bin->ring[position & bin->mask];
}

CM_FAST char *cm_block_in(cm_slot slot)
{
    return (char *)(uintptr_t)(slot & ((UINT64_C(1) << CM_ADDRESS_BITS) - 1));
}

CM_FAST uint32_t cm_bin_count(const cm_bin *bin)
{
    return bin->back - bin->front;
}

#endif
