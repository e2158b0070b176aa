#include "runner/misuse.h"

#include "program/contents.h"
#include "runner/calls.h"
#include "runner/compare.h"
#include "runner/own_state.h"
#include "runner/statements.h"

enum { OUTSIDE_SIZE = 512 };

static size_t wild_pointer(const fuzz_op *op, const char *stack)
{
    static _Alignas(CM_GRANULE) char global[OUTSIDE_SIZE];
    const run_region *region = &fuzz_state.regions[op->count % fuzz_state.region_count];
    switch (op->wild) {
    case FUZZ_WILD_STACK:
        return run_address(stack + OUTSIDE_SIZE / 2);
    case FUZZ_WILD_GLOBAL:
        return run_address(global + OUTSIDE_SIZE / 2);
    case FUZZ_WILD_LOW:
        return run_address((void *)(uintptr_t)OUTSIDE_SIZE);
    case FUZZ_WILD_HIGH:
        return run_address((void *)(UINTPTR_MAX - OUTSIDE_SIZE + 1));
    case FUZZ_WILD_REGION_START:
        return region->first_granule + fuzz_model.front;
    default:
        return region->granules_end + CM_HEADER_SIZE;
    }
}

static void pass_bad_pointer(const fuzz_op *op)
{
    _Alignas(CM_GRANULE) char stack[OUTSIDE_SIZE];
    size_t pointer =
        op->kind == FUZZ_OP_WILD_POINTER ? wild_pointer(op, stack) : fuzz_state.slots[op->slot];
    if (op->kind != FUZZ_OP_STALE_POINTER && pointer != 0)
        pointer += (size_t)op->offset;
    run_call(op->call, pointer, op);
}

static void flip(size_t address, uint8_t mask)
{
    IN_C("arena[%zu] ^= (char)0x%02x;", address, mask);
    fuzz_flip(run_pointer(address), mask);
}

/* Whether the heap knows a freed block in a run by this byte: its header's, or its owner's. */
static bool names_a_freed_block(const model_run *run, size_t address)
{
    size_t granule = address - (address - run->start) % CM_GRANULE;
    size_t header = address - granule < CM_HEADER_SIZE ? granule : granule + CM_GRANULE;
    for (; header <= granule + fuzz_model.front - CM_HEADER_SIZE && header < MODEL_ARENA_SIZE;
         header += CM_GRANULE)
        if (fuzz_model.freed_here[header / CM_GRANULE] != 0)
            return true;
    return false;
}

/* Spares what the heap makes no promise about: its state, the requested bytes of
 * live blocks, and the bytes by which it knows a freed block in a run. */
static void stray_write(size_t address, uint8_t mask)
{
    model_block *block = model_block_at(&fuzz_model, address);
    if (mask == 0)
        return;
    if (block == NULL) {
        const model_run *run = free_list_run_at(&fuzz_model.free, address);
        if (run != NULL && !names_a_freed_block(run, address))
            flip(address, mask);
    } else if (block->state != CM_ZONE_LIVE || address - model_pointer(block) >= block->size) {
        flip(address, mask);
        if (block->state != CM_ZONE_QUARANTINED ||
            address < model_pointer(block) + model_wiped(&fuzz_model, block->extent))
            model_flip(&fuzz_model, block, address, mask);
    }
}

/* The size that the slot's block has, or had if its granules are still untouched. */
static size_t last_known_size(size_t pointer)
{
    const model_block *block = model_block_at(&fuzz_model, pointer);
    if (block != NULL)
        return model_pointer(block) == pointer ? block->size : 0;
    uint32_t remembered = fuzz_model.freed_here[(pointer - CM_HEADER_SIZE) / CM_GRANULE];
    return remembered > 0 ? remembered - 1 : 0;
}

static void write_bytes(const fuzz_op *op, size_t pointer)
{
    size_t size = last_known_size(pointer);
    size_t offset = (size_t)op->offset;
    size_t start = pointer + size + offset;
    if (op->kind == FUZZ_OP_UNDERFLOW)
        start = pointer - offset - (size_t)op->count;
    else if (op->kind == FUZZ_OP_WRITE_FREED && op->offset >= 0)
        start = pointer + offset % (size + 1);
    if (op->kind == FUZZ_OP_WRITE_FREED && run_live_block(op->slot) != NULL)
        return;
    for (size_t i = 0; i < op->count; i++)
        stray_write(start + i, op->mask);
}

static void terminate(const model_block *block)
{
    size_t end = model_pointer(block) + block->size;
    uint8_t canary = fuzz_peek(run_pointer(end));
    fuzz_require("canary", fuzz_model.flipped[end] != 0 || canary >= 0x80,
                 "a tail canary is neither zero nor ASCII");
    stray_write(end, canary);
}

/* Copying a copy could bring an earlier block's header back to its own address, where it is
 * valid. So the source is a header as the heap wrote it. */
static bool has_own_header(size_t pointer)
{
    const model_block *block = model_block_at(&fuzz_model, pointer - CM_HEADER_SIZE);
    if (block != NULL)
        return model_pointer(block) == pointer && block->header_changes == 0;
    return fuzz_model.freed_here[(pointer - CM_HEADER_SIZE) / CM_GRANULE] != 0;
}

static void copy_header(size_t to, size_t from)
{
    if (from == 0 || !has_own_header(from) || model_block_at(&fuzz_model, to) == NULL)
        return;
    for (size_t i = 1; i <= CM_HEADER_SIZE; i++)
        stray_write(to - i, fuzz_peek(run_pointer(to - i)) ^ fuzz_peek(run_pointer(from - i)));
}

void run_misuse(const fuzz_op *op)
{
    size_t pointer = fuzz_state.slots[op->slot];
    const model_block *block = run_live_block(op->slot);
    if (op->kind <= FUZZ_OP_WILD_POINTER)
        pass_bad_pointer(op);
    else if (op->kind == FUZZ_OP_FLIP_INDEX)
        run_flip_index(op);
    else if (op->kind <= FUZZ_OP_WRITE_FREED && op->kind != FUZZ_OP_TERMINATE && pointer != 0)
        write_bytes(op, pointer);
    else if (op->kind == FUZZ_OP_TERMINATE && block != NULL)
        terminate(block);
    else if (op->kind == FUZZ_OP_COPY_HEADER && pointer != 0)
        copy_header(pointer, fuzz_state.slots[op->count]);
}

void run_repair_live_blocks(void)
{
    for (const model_block *block = fuzz_model.blocks; block != NULL; block = block->next) {
        if (block->state != CM_ZONE_LIVE)
            continue;
        for (size_t at = block->start; model_front_changed(block); at++)
            stray_write(at, fuzz_model.flipped[at]);
        while (block->body_change != 0)
            stray_write(block->body_change, fuzz_model.flipped[block->body_change]);
    }
}
