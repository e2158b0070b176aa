/* Bad pointers and stray writes. Damage to a live block is shown to the layer at once and then
 * repaired. Damage to a freed one stays, for the layer to find in its own time. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "malloc/arena/region.h"
#include "malloc/cache/fast_seal.h"
#include "program/contents.h"

#include <string.h>

enum { WIPED_AT_LEAST = 4096, WIPED_END = 32 };

static dropin_fault exactly(cm_misuse kind, const void *address, const dropin_block *block)
{
    return (dropin_fault){kind, kind, address, block, NULL};
}

static void expect_refusal(fuzz_call call, char *pointer, size_t size, dropin_fault fault)
{
    size_t result = 0;
    if (call == FUZZ_CALL_FREE)
        cm_dropin_free(pointer);
    else if (call == FUZZ_CALL_REALLOC)
        result = (uintptr_t)cm_dropin_realloc(pointer, size);
    else
        result = cm_dropin_malloc_usable_size(pointer);
    dropin_expect_fault(fault);
    fuzz_expect_number("refusal", 0, result);
}

/* ---- Pointers ---- */

static char *wild_pointer(const fuzz_op *op, char *stack)
{
    static char global[CM_GRANULE];
    const dropin_block *block = dropin_live_block(op->slot);
    void *start = global;
    size_t size = 0;
    if (op->wild >= FUZZ_WILD_REGION_START && block != NULL)
        cm_malloc_mapping_of(block->bytes, &start, &size);
    switch (op->wild) {
    case FUZZ_WILD_STACK:
        return stack;
    case FUZZ_WILD_LOW:
        return (char *)(uintptr_t)4096;
    case FUZZ_WILD_HIGH:
        return (char *)(UINTPTR_MAX - 4095);
    case FUZZ_WILD_REGION_END:
        return (char *)start + size;
    default:
        return start;
    }
}

static void pass_bad_pointer(const fuzz_op *op)
{
    char stack[CM_GRANULE];
    const dropin_block *block = dropin.slots[op->slot];
    if (block == NULL && op->kind != FUZZ_OP_WILD_POINTER)
        return;
    char *pointer = op->kind == FUZZ_OP_WILD_POINTER ? wild_pointer(op, stack) : block->bytes;
    if (op->kind != FUZZ_OP_STALE_POINTER)
        pointer = (char *)((uintptr_t)pointer + (uintptr_t)op->offset);
    const dropin_block *around = dropin_live_block_around(pointer);
    if (around != NULL && around->bytes == pointer)
        return;

    bool frees = op->call <= FUZZ_CALL_REALLOC;
    cm_misuse stale = frees ? CM_MISUSE_DOUBLE_FREE : CM_MISUSE_USE_AFTER_FREE;
    cm_misuse invalid = frees ? CM_MISUSE_INVALID_FREE : CM_MISUSE_INVALID_POINTER;
    dropin_fault fault = {invalid, kernel_is_mapped(pointer) ? stale : invalid, pointer, NULL,
                          NULL};
    if (around != NULL)
        fault = exactly(invalid, pointer, around);
    else if (block != NULL && pointer == block->bytes && dropin_is_held(block))
        fault = exactly(stale, pointer, block);
    expect_refusal(op->call, pointer, dropin_size_of(op), fault);
}

/* ---- Writes ---- */

static void expect_trap(char *address, cm_misuse kind, dropin_block *block)
{
    size_t refusals = kernel_refusals();
    process_trap_result result = process_trap(address);
    if (result == PROCESS_TRAP_UNHEARD)
        return;
    dropin_expect_fault(exactly(kind, address, block));
    /* If the page cannot be opened, only the program's own handler can go on. */
    fuzz_require("trap", result == PROCESS_TRAP_RETURNED || kernel_refusals() != refusals,
                 "the program goes on after the report");
    fuzz_expect_truth("trap", result == PROCESS_TRAP_RETURNED, kernel_is_open(address));
    block->breached = true;
}

static void expect_damage_found(const fuzz_op *op, const dropin_block *block, dropin_fault fault)
{
    if (op->variant % 4 == 3) {
        fuzz_expect_truth("check", false, cm_malloc_check());
        dropin_expect_survey(true, &fault);
    } else {
        expect_refusal((fuzz_call)(op->variant % 4), block->bytes, block->size + op->variant / 4,
                       fault);
    }
}

/* How many bytes after a block are seals, or closed. */
static size_t rear_seal_size(const dropin_block *block)
{
    if (block->mapped || CM_OPTIONS->profile != CM_PROFILE_DEFAULT)
        return CM_GRANULE;
    return cm_body_size(block->size) - block->size;
}

static void write_beside(const fuzz_op *op, dropin_block *block)
{
    bool under = op->kind == FUZZ_OP_UNDERFLOW;
    size_t offset = op->kind == FUZZ_OP_TERMINATE ? 0 : (size_t)op->offset;
    char *address = under ? block->bytes - 1 - offset
                          : block->bytes + block->size + offset % rear_seal_size(block);
    cm_misuse kind = under ? CM_MISUSE_UNDERFLOW : CM_MISUSE_OVERFLOW;
    if (!kernel_is_open(address)) {
        expect_trap(address, kind, block);
        return;
    }
    /* A guard page that the system refused to close, or that was hit, guards nothing. */
    if (block->mapped && (kernel_refusals() != 0 || block->breached || block->unfenced))
        return;
    uint8_t mask = op->kind == FUZZ_OP_TERMINATE ? fuzz_peek(address) : op->mask;
    fuzz_flip(address, mask);
    dropin_fault fault = exactly(kind, address, block);
    fault.hint = under && !block->mapped && !cm_is_debugging() ? "block below" : NULL;
    expect_damage_found(op, block, fault);
    fuzz_flip(address, mask);
}

static void copy_header(const fuzz_op *op, const dropin_block *block)
{
    const dropin_block *other = dropin_live_block((unsigned)op->count);
    char saved[CM_HEADER_SIZE];
    char *header = block->bytes - CM_HEADER_SIZE;
    if (other == NULL || other == block || block->mapped || other->mapped ||
        CM_OPTIONS->profile != CM_PROFILE_DEFAULT)
        return;
    memcpy(saved, header, sizeof saved);
    memcpy(header, other->bytes - CM_HEADER_SIZE, sizeof saved);
    expect_damage_found(op, block, exactly(CM_MISUSE_UNDERFLOW, NULL, NULL));
    memcpy(header, saved, sizeof saved);
}

/* Frees `pointer` with valid seals, as a block that once lay there could have left them. */
static void free_with_seals(char *pointer, size_t size, dropin_fault fault)
{
    char *last = (char *)cm_last_granule(pointer, size);
    /* Writing to an absent page would upset the count of those that are resident. */
    if (cm_region_around(last) != cm_region_for(pointer) || !kernel_is_open(last) ||
        kernel_resident_bytes(last, 1) == 0 || !kernel_is_open(pointer - 1))
        return;
    char tail[CM_GRANULE];
    uint64_t header = cm_header_load(pointer);
    memcpy(tail, last, sizeof tail);
    cm_seal_new(pointer, size, cm_pad_for(CM_KEY, pointer), 0);
    cm_dropin_free(pointer);
    dropin_expect_fault(fault);
    memcpy(last, tail, sizeof tail);
    cm_header_store(pointer, header);
}

/* A debug block's size is in a record, which lies in front of its red zone, behind a header. */
static void free_with_broken_record(const dropin_block *block, size_t which_byte)
{
    enum { RECORD_SIZE = 24 };
    char *frame = dropin_plain_block_of(block);
    char *byte = frame - CM_HEADER_SIZE + which_byte % (CM_HEADER_SIZE + RECORD_SIZE);
    fuzz_flip(byte, 1);
    expect_refusal(FUZZ_CALL_FREE, block->bytes, 0, exactly(CM_MISUSE_UNDERFLOW, NULL, NULL));
    fuzz_flip(byte, 1);
}

static void reseal(const fuzz_op *op, const dropin_block *block)
{
    size_t size = dropin_size_of(op);
    char *inside = block->bytes + CM_GRANULE;
    /* If the block below is damaged too, that one takes the blame. */
    if (!block->mapped && cm_is_debugging() && dropin_spoiled_count() == 0)
        free_with_broken_record(block, size);
    if (block->mapped || cm_is_debugging() || size >= DROPIN_LARGE_BLOCK)
        return;
    if (op->variant >= FUZZ_RESEAL_INSIDE && block->size > CM_GRANULE)
        free_with_seals(inside, block->size - CM_GRANULE,
                        exactly(CM_MISUSE_INVALID_FREE, inside, block));
    if (op->variant < FUZZ_RESEAL_INSIDE && cm_body_size(size) != cm_body_size(block->size))
        free_with_seals(block->bytes, size, exactly(CM_MISUSE_UNDERFLOW, NULL, NULL));
}

static void write_freed(const fuzz_op *op, dropin_block *block)
{
    if (block == NULL || !dropin_is_held(block) || block->size == 0 || block->breached)
        return;
    size_t wiped = dropin_wiped_size(block);
    if (wiped == 0 && block->size < WIPED_AT_LEAST)
        return;
    size_t offset = block->size - 1;
    if (op->offset < 0)
        offset -= (size_t)-op->offset % WIPED_END % block->size;
    else if (wiped != 0)
        offset = (size_t)op->offset % WIPED_AT_LEAST % block->size % wiped;
    if (block->mapped) {
        fuzz_require("guard", !kernel_is_open(block->bytes), "a freed mapping is closed");
        expect_trap(block->bytes + offset % CM_GRANULE, CM_MISUSE_USE_AFTER_FREE, block);
        return;
    }
    block->state = DROPIN_SPOILED;
    block->spoiled_byte = block->bytes + offset;
    fuzz_flip(block->spoiled_byte, op->mask);
}

void dropin_misuse(const fuzz_op *op)
{
    dropin_block *block = dropin_live_block(op->slot);
    if (op->kind <= FUZZ_OP_WILD_POINTER)
        pass_bad_pointer(op);
    else if (op->kind == FUZZ_OP_WRITE_FREED)
        write_freed(op, dropin.slots[op->slot]);
    else if (block != NULL && op->kind == FUZZ_OP_COPY_HEADER)
        copy_header(op, block);
    else if (block != NULL && op->kind == FUZZ_OP_RESEAL)
        reseal(op, block);
    else if (block != NULL)
        write_beside(op, block);
}
