/* The section "Faults" of coalmine.h. */
#include "model/model.h"

void model_write_log(model_log *log, model_note note)
{
    /* A log that overflows still differs in its count. */
    if (log->count < MODEL_LOG_CAPACITY)
        log->notes[log->count++] = note;
}

model_block *model_block_at(const model *m, size_t address)
{
    for (model_block *block = m->blocks; block != NULL; block = block->next)
        if (address - block->start < block->extent)
            return block;
    return NULL;
}

model_note model_note_about(const model_block *block, int kind, size_t address)
{
    model_note note = {.kind = kind, .address = address};
    if (block == NULL)
        return note;
    note.block = model_pointer(block);
    note.size = block->size;
    note.owner = block->owner_changed ? 0 : block->owner;
    if (block->size_lost || block->header_changes > 1) {
        note.size = block->extent - block->front - 1;
        note.size_slack = note.size;
    }
    return note;
}

bool model_damage(const model_block *block, model_note *fault)
{
    if (block->header_changes == 1) {
        *fault = model_note_about(block, CM_FAULT_UNDERFLOW, block->header_change);
    } else if (block->header_changes > 1) {
        *fault = model_note_about(block, CM_FAULT_UNDERFLOW, model_pointer(block) - CM_HEADER_SIZE);
        fault->address_slack = CM_HEADER_SIZE - 1;
    } else if (block->owner_changed) {
        *fault = model_note_about(block, CM_FAULT_UNDERFLOW, block->start);
    } else if (block->body_change != 0 && block->state != CM_ZONE_RETIRED) {
        int kind = block->state == CM_ZONE_LIVE ? CM_FAULT_OVERFLOW : CM_FAULT_WRITE_AFTER_FREE;
        *fault = model_note_about(block, kind, block->body_change);
    } else {
        return false;
    }
    return true;
}

static bool was_freed_here(const model *m, size_t pointer)
{
    size_t header = pointer - CM_HEADER_SIZE;
    return pointer % CM_GRANULE == 0 && free_list_run_at(&m->free, header) != NULL &&
           m->freed_here[header / CM_GRANULE] != 0;
}

model_block *model_claim(model *m, size_t pointer, bool to_free)
{
    int stale = to_free ? CM_FAULT_DOUBLE_FREE : CM_FAULT_USE_AFTER_FREE;
    model_block *block = model_block_at(m, pointer);
    model_note fault;
    if (block != NULL && model_pointer(block) == pointer) {
        if (!model_front_changed(block) && block->state != CM_ZONE_LIVE)
            fault = model_note_about(block, stale, pointer);
        else if (!model_damage(block, &fault))
            return block;
    } else if (was_freed_here(m, pointer)) {
        size_t header = (pointer - CM_HEADER_SIZE) / CM_GRANULE;
        fault = (model_note){.kind = stale,
                             .address = pointer,
                             .block = pointer,
                             .size = m->freed_here[header] - 1,
                             .owner = m->freed_owner[header]};
    } else {
        int invalid = to_free ? CM_FAULT_INVALID_FREE : CM_FAULT_INVALID_POINTER;
        fault = model_note_about(block, invalid, pointer);
    }
    model_write_log(&m->faults, fault);
    return NULL;
}

void model_flip(model *m, model_block *block, size_t address, uint8_t mask)
{
    m->flipped[address] ^= mask;
    block->header_changes = 0;
    block->owner_changed = false;
    for (size_t at = model_pointer(block) - 1; at >= block->start; at--) {
        if (m->flipped[at] != 0 && at < model_pointer(block) - CM_HEADER_SIZE) {
            block->owner_changed = true;
        } else if (m->flipped[at] != 0) {
            block->header_changes++;
            block->header_change = at;
        }
    }
    if (address < model_pointer(block) || (block->body_change != 0 && block->body_change < address))
        return;
    size_t end = block->start + block->extent;
    while (address < end && m->flipped[address] == 0)
        address++;
    block->body_change = address < end ? address : 0;
}
