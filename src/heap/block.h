/* What a pointer is, and what is wrong with it. The index is asked first, so
 * nothing that the program can write decides whether a pointer is a block. */
#ifndef COALMINE_HEAP_BLOCK_H
#define COALMINE_HEAP_BLOCK_H

#include "heap/seal.h"
#include "heap/space.h"

typedef struct cm_block {
    cm_place place;
    char *bytes;              /* The program's pointer. */
    cm_header_reading header; /* A changed owner counts as damage to it. */
    uintptr_t owner;
} cm_block;

/* What the caller means to do with a pointer, which decides a fault's name. The
 * value is the fault for a stale pointer; the next one is for an invalid pointer. */
typedef enum cm_purpose {
    CM_TO_FREE = CM_FAULT_DOUBLE_FREE,
    CM_TO_USE = CM_FAULT_USE_AFTER_FREE
} cm_purpose;

_Static_assert(CM_TO_FREE + 1 == CM_FAULT_INVALID_FREE && CM_TO_USE + 1 == CM_FAULT_INVALID_POINTER,
               "each invalid kind follows its stale one");

/* Reads the block that `granule`, a used one, is part of. */
CM_INTERNAL void cm_block_read(const cm_key *key, cm_region *region, cm_granules granule,
                               cm_block *block);

/* The rule for a valid argument: a live block of `region` starts there, and its seals are
 * intact. If so, fills `*block`. */
CM_INLINE bool cm_block_is_valid(const cm_key *key, cm_region *region, const void *pointer,
                                 cm_block *block)
{
    char *bytes = (char *)pointer;
    size_t front = cm_front_of(region);
    uintptr_t offset = (uintptr_t)pointer - front - (uintptr_t)region->data;
    cm_granules begin = (cm_granules)(offset / CM_GRANULE);
    if (offset % CM_GRANULE != 0 || offset / CM_GRANULE >= region->index.length ||
        !cm_index_is_start(&region->index, begin))
        return false;
    cm_granules end = cm_index_block_end(&region->index, begin);
    size_t body = cm_bytes_in(end - begin) - front;

    uint32_t pad = cm_pad_for(key, bytes);
    uint64_t header = cm_read_header(bytes);
    size_t size;
    if (!cm_header_holds(key, pad, header) || cm_state_of((cm_facts)header) != CM_STATE_LIVE ||
        !cm_size_from((cm_facts)header, body, &size) ||
        cm_first_difference(bytes + size, bytes + body, cm_tail_from(key, pad)) != NULL)
        return false;
    *block = (cm_block){{region, {begin, end}}, bytes, {(cm_facts)header, size, NULL}, 0};
    if (cm_owner_granules(region) == 0)
        return true;
    block->owner = cm_owner_word(bytes);
    return cm_owner_holds(key, bytes);
}

/* The same verdict by a slower way, which fills `*fault` if it is false, and `*block` if
 * the pointer is in one. `region` is the only one that could hold it, or NULL. */
CM_INTERNAL bool cm_block_claim(const cm_key *key, cm_region *region, const void *pointer,
                                cm_purpose purpose, cm_block *block, cm_fault *fault);

/* True, and fills `*fault`, if the header has changed, or the tail of a live
 * block, or the wipe of a freed one. */
CM_INTERNAL bool cm_block_damage(const cm_key *key, const cm_block *block, cm_fault *fault);

/* Gives a block, whose granules already suit `size`, its new seals. */
CM_INTERNAL void cm_block_reseal(const cm_key *key, const cm_block *block, size_t size);

/* Wipes the contents, as far as the region's limit allows, and the tail. */
CM_INLINE void cm_block_wipe(const cm_block *block)
{
    size_t body = cm_body_size(block->header.size);
    size_t wiped = cm_within_wipe_limit(block->place.region, body);
    if (wiped != body) {
        CM_CLOSE(block->bytes, body);
        for (size_t back = CM_GRANULE; back > 0; back -= sizeof(uint64_t))
            cm_store_eight(block->bytes + body - back, CM_EIGHT_WIPED);
    }
    cm_wipe(block->bytes, wiped);
}

static inline void cm_block_set_state(const cm_key *key, const cm_block *block, unsigned state)
{
    cm_write_header(key, block->bytes, cm_with_state(block->header.facts, state));
}

#endif
