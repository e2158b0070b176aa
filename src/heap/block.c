#include "heap/block.h"

void cm_block_read(const cm_key *key, cm_region *region, cm_granules granule, cm_block *block)
{
    block->place = (cm_place){region, cm_index_block_around(&region->index, granule)};
    block->bytes = cm_block_at(block->place);
    cm_granules length = cm_span_length(block->place.span) - cm_owner_granules(region);
    block->header = cm_seal_read(key, block->bytes, length);
    block->owner = 0;
    if (cm_owner_granules(region) == 0)
        return;
    if (cm_owner_holds(key, block->bytes))
        block->owner = cm_owner_word(block->bytes);
    else if (block->header.damage == NULL)
        block->header.damage = block->bytes - CM_HEADER_SIZE - CM_OWNER_SIZE;
}

bool cm_block_damage(const cm_key *key, const cm_block *block, cm_fault *fault)
{
    size_t size = block->header.size;
    unsigned state = cm_state_of(block->header.facts);
    cm_fault_kind kind = CM_FAULT_UNDERFLOW;
    const char *damage = block->header.damage;

    if (damage == NULL && state == CM_STATE_LIVE) {
        kind = CM_FAULT_OVERFLOW;
        damage = cm_tail_damage(key, block->bytes, size);
    } else if (CM_HAS_QUARANTINE && damage == NULL && state == CM_STATE_FREED) {
        kind = CM_FAULT_WRITE_AFTER_FREE;
        size_t wiped = cm_within_wipe_limit(block->place.region, cm_body_size(size));
        damage = cm_first_difference(block->bytes, block->bytes + wiped, CM_WIPE_WORD);
    }
    *fault = (cm_fault){kind, damage, block->bytes, size, block->owner};
    return damage != NULL;
}

/* A freed block's header stays in the run until the granule is used again. It
 * only ever chooses the name of a fault, so it need not be trusted. */
static bool find_freed_header(const cm_key *key, const cm_region *region, const char *pointer,
                              cm_fault *fault)
{
    uintptr_t offset = (uintptr_t)pointer - cm_front_of(region) - (uintptr_t)region->data;
    uintptr_t granule = offset / CM_GRANULE + cm_owner_granules(region);
    if (offset % CM_GRANULE != 0 || granule >= region->index.length ||
        cm_index_is_used(&region->index, (cm_granules)granule))
        return false;
    uint64_t header = cm_read_header(pointer);
    if (!cm_header_holds(key, cm_shared_pad_for(key, pointer), header) ||
        cm_state_of((cm_facts)header) != CM_STATE_FREED)
        return false;
    size_t field = (cm_facts)header >> CM_SIZE_SHIFT;
    fault->block = pointer;
    fault->size = field < CM_HUGE_SIZE ? field : CM_HUGE_SIZE;
    if (cm_owner_granules(region) != 0 && cm_owner_holds(key, pointer))
        fault->owner = cm_owner_word(pointer);
    return true;
}

bool cm_block_claim(const cm_key *key, cm_region *region, const void *pointer, cm_purpose purpose,
                    cm_block *block, cm_fault *fault)
{
    *fault = (cm_fault){(cm_fault_kind)(purpose + 1), pointer, NULL, 0, 0};
    if (region == NULL)
        return false;
    if (!find_freed_header(key, region, pointer, fault)) {
        if (!cm_region_has_block_at(region, pointer))
            return false;
        cm_block_read(key, region, cm_granule_of(region, pointer), block);
        fault->block = block->bytes;
        fault->size = block->header.size;
        fault->owner = block->owner;
        if (pointer != block->bytes)
            return false;
        if (block->header.damage != NULL || cm_state_of(block->header.facts) == CM_STATE_LIVE)
            return !cm_block_damage(key, block, fault);
    }
    fault->kind = (cm_fault_kind)purpose;
    return false;
}

void cm_block_reseal(const cm_key *key, const cm_block *block, size_t size)
{
    /* Neither the old tail nor the bytes given up may show in a later block. */
    size_t old_size = block->header.size;
    size_t kept = size < old_size ? size : old_size;
    char *given_up = block->bytes + kept;
    size_t rest = cm_body_size(old_size) - kept;
    size_t wiped = cm_within_wipe_limit(block->place.region, rest);
    CM_OPEN(given_up, rest);
    CM_FILL(given_up, CM_WIPE_BYTE, wiped);
    CM_FILL(block->bytes + old_size, CM_WIPE_BYTE, cm_body_size(old_size) - old_size);
    CM_CLOSE(given_up, rest);
    CM_OPEN(block->bytes, kept);
    CM_OPEN_UNWRITTEN(block->bytes + kept, size - kept);
    cm_seal_write(key, block->bytes, size, block->header.facts & CM_FLAG_BITS);
}
