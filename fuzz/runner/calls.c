#include "runner/calls.h"

#include "program/contents.h"
#include "runner/callbacks.h"
#include "runner/compare.h"
#include "runner/statements.h"

/* Single steps add at most FUZZ_MAX_STEPS blocks to these. */
enum { MAX_BLOCKS_IN_BULK = 300 };
_Static_assert(MAX_BLOCKS_IN_BULK + FUZZ_MAX_STEPS < MODEL_MAX_BLOCKS, "the model has room");

model_block *run_live_block(unsigned slot)
{
    if (!fuzz_state.slot_is_live[slot])
        return NULL;
    model_block *block = model_block_at(&fuzz_model, fuzz_state.slots[slot]);
    return block->state == CM_ZONE_LIVE ? block : NULL;
}

static size_t size_that_fills(size_t extent)
{
    return extent > fuzz_model.front ? extent - fuzz_model.front - 1 : 0;
}

static size_t length_of_run(unsigned which)
{
    const model_run *run = fuzz_model.free.first;
    for (; run != NULL && run->next != NULL && which > 0; which--)
        run = run->next;
    return run != NULL ? run->length : 0;
}

size_t run_size_of(const fuzz_op *op)
{
    fuzz_size_base base = op->size.base;
    const model_block *block = base != FUZZ_FROM_ZERO ? run_live_block(op->slot) : NULL;
    size_t measured = 0;
    if (base == FUZZ_FROM_RUN) {
        measured = size_that_fills(length_of_run(op->size.which));
    } else if (base == FUZZ_FROM_BLOCK && block != NULL) {
        measured = block->size;
    } else if (base == FUZZ_FROM_BLOCK_AND_RUN && block != NULL) {
        const model_run *after = free_list_run_at(&fuzz_model.free, block->start + block->extent);
        measured = size_that_fills(block->extent + (after != NULL ? after->length : 0));
    }
    return fuzz_size_in_bytes(op->size, measured);
}

static void expect_placement(const model_block *expected, const void *actual)
{
    run_expect_faults();
    run_expect_address("placement", expected != NULL ? model_pointer(expected) : 0,
                       run_address(actual));
}

static void adopt(model_block *block, unsigned slot)
{
    block->pattern = ++fuzz_state.patterns_used;
    fuzz_fill(run_pointer(model_pointer(block)), block->size, block->pattern);
    fuzz_state.slots[slot] = model_pointer(block);
    fuzz_state.slot_is_live[slot] = true;
}

static bool allocate(const fuzz_op *op, size_t size)
{
    cm_heap *heap = fuzz_state.heap;
    size_t count = (size_t)op->count;
    size_t alignment = (size_t)op->alignment;
    void *actual;
    model_block *expected;
    if (op->kind == FUZZ_OP_CALLOC) {
        actual = cm_calloc(heap, count, size);
        run_assign_in_c(op->slot, actual, "cm_calloc(heap, %zuU, %zuU)", count, size);
        expected = model_calloc(&fuzz_model, count, size);
    } else if (op->kind == FUZZ_OP_ALIGNED) {
        actual = cm_aligned_alloc(heap, alignment, size);
        run_assign_in_c(op->slot, actual, "cm_aligned_alloc(heap, %zuU, %zuU)", alignment, size);
        expected = model_alloc(&fuzz_model, alignment, size);
    } else {
        actual = cm_alloc(heap, size);
        run_assign_in_c(op->slot, actual, "cm_alloc(heap, %zuU)", size);
        expected = model_alloc(&fuzz_model, 1, size);
    }
    expect_placement(expected, actual);
    run_settle(true);
    if (expected == NULL)
        return false;
    if (op->kind == FUZZ_OP_CALLOC)
        fuzz_expect_zeros("calloc-zero", actual, expected->size);
    adopt(expected, op->slot);
    return true;
}

void run_allocate(const fuzz_op *op)
{
    allocate(op, run_size_of(op));
}

void run_allocate_many(const fuzz_op *op)
{
    size_t size = run_size_of(op);
    for (uint64_t i = 0; i < op->count && fuzz_model.block_count < MAX_BLOCKS_IN_BULK; i++)
        if (!allocate(op, size))
            return;
}

/* The live block that starts at `pointer`, once its contents are verified; else a blank. */
static model_block verified_block(size_t pointer)
{
    const model_block *block = model_block_at(&fuzz_model, pointer);
    if (block == NULL || block->state != CM_ZONE_LIVE || model_pointer(block) != pointer)
        return (model_block){0};
    fuzz_expect_pattern("contents", run_pointer(pointer), block->size, block->pattern);
    return *block;
}

static void call_free(size_t pointer)
{
    verified_block(pointer);
    IN_C("cm_free(heap, %s);", run_pointer_in_c(pointer).text);
    cm_free(fuzz_state.heap, run_pointer(pointer));
    model_free(&fuzz_model, pointer);
    run_settle(pointer != 0);
}

/* What a block that stays has given up, and its old tail, must not show in a later one. */
static void expect_remains_wiped(const model_block *old, size_t size, size_t extent)
{
    const char *bytes = run_pointer(model_pointer(old));
    size_t old_body = old->extent - old->front;
    size_t body = extent - old->front;
    if (size > old->size)
        fuzz_expect_wipe("wipe", bytes + old->size,
                         (size < old_body ? size : old_body) - old->size);
    if (body >= old_body)
        return;
    size_t wiped_end = size + model_wiped(&fuzz_model, old_body - size);
    if (wiped_end > body)
        fuzz_expect_wipe("wipe", bytes + body, wiped_end - body);
    fuzz_expect_wipe("wipe", bytes + old->size, old_body - old->size);
}

static void call_realloc(size_t pointer, const fuzz_op *op)
{
    size_t size = run_size_of(op);
    model_block old = verified_block(pointer);
    bool is_aligned = op->kind == FUZZ_OP_ALIGNED_REALLOC;
    size_t alignment = is_aligned ? (size_t)op->alignment : 1;
    void *actual = is_aligned
                       ? cm_aligned_realloc(fuzz_state.heap, run_pointer(pointer), alignment, size)
                       : cm_realloc(fuzz_state.heap, run_pointer(pointer), size);
    if (fuzz_state.observer.on_statement != NULL && is_aligned)
        run_assign_in_c(op->slot, actual, "cm_aligned_realloc(heap, %s, %zuU, %zuU)",
                        run_pointer_in_c(pointer).text, alignment, size);
    else if (fuzz_state.observer.on_statement != NULL)
        run_assign_in_c(op->slot, actual, "cm_realloc(heap, %s, %zuU)",
                        run_pointer_in_c(pointer).text, size);
    model_block *expected = model_realloc(&fuzz_model, pointer, alignment, size);
    expect_placement(expected, actual);
    run_settle(true);
    if (expected == NULL) {
        verified_block(pointer);
        return;
    }
    fuzz_expect_pattern("realloc-contents", actual, size < old.size ? size : old.size, old.pattern);
    if (expected->start == old.start)
        expect_remains_wiped(&old, size, expected->extent);
    adopt(expected, op->slot);
}

static void call_query(fuzz_call call, size_t pointer)
{
    static const char *const names[] = {
        [FUZZ_CALL_SIZE] = "size", [FUZZ_CALL_MARK] = "mark", [FUZZ_CALL_IS_MARKED] = "is_marked"};
    cm_heap *heap = fuzz_state.heap;
    void *argument = run_pointer(pointer);
    IN_C("cm_%s(heap, %s);", names[call], run_pointer_in_c(pointer).text);
    size_t actual = call == FUZZ_CALL_SIZE   ? cm_size(heap, argument)
                    : call == FUZZ_CALL_MARK ? cm_mark(heap, argument)
                                             : cm_is_marked(heap, argument);
    model_block *block = pointer != 0 ? model_claim(&fuzz_model, pointer, false) : NULL;
    size_t expected = 0;
    if (block != NULL && call == FUZZ_CALL_SIZE) {
        expected = block->size;
        fuzz_expect_number("owner", block->owner, cm_owner(heap, argument));
    } else if (block != NULL) {
        expected = call == FUZZ_CALL_MARK ? !block->marked : block->marked;
        block->marked = block->marked || call == FUZZ_CALL_MARK;
    }
    run_settle(pointer != 0);
    fuzz_expect_number(names[call], expected, actual);
}

void run_call(fuzz_call call, size_t pointer, const fuzz_op *op)
{
    if (call == FUZZ_CALL_FREE)
        call_free(pointer);
    else if (call == FUZZ_CALL_REALLOC)
        call_realloc(pointer, op);
    else
        call_query(call, pointer);
}

void run_free_many(size_t stride, size_t phase)
{
    static size_t victims[MODEL_MAX_BLOCKS];
    size_t count = 0;
    for (const model_block *block = fuzz_model.blocks; block != NULL; block = block->next)
        if (block->state == CM_ZONE_LIVE && phase++ % stride == 0)
            victims[count++] = model_pointer(block);
    for (size_t i = 0; i < count; i++)
        call_free(victims[i]);
}

void run_set_fit(fuzz_fit fit)
{
    run_policy policy = run_policy_for(fit);
    bool is_valid = fit < FUZZ_FIT_UNKNOWN;
    IN_C("cm_set_fit(heap, %s, %s);", policy.fit_in_c, policy.score_in_c);
    fuzz_expect_truth("set-fit", is_valid, cm_set_fit(fuzz_state.heap, policy.fit, policy.score));
    if (is_valid) {
        fuzz_model.fit = policy.fit;
        fuzz_model.score = policy.model_score;
    }
    run_settle(is_valid);
}

void run_flush(void)
{
    IN_C("cm_flush_quarantine(heap);");
    cm_flush_quarantine(fuzz_state.heap);
    model_flush(&fuzz_model);
    run_settle(true);
}

void run_sweep(bool with_finaliser)
{
    IN_C("cm_sweep(heap, NULL, NULL);");
    size_t actual = cm_sweep(fuzz_state.heap, with_finaliser ? run_finalise : NULL, &fuzz_state);
    size_t expected = model_sweep(&fuzz_model);
    run_expect_faults();
    fuzz_expect_number("sweep-count", expected, actual);
    if (with_finaliser)
        run_expect_finalised();
    run_settle(true);
}

void run_block_of(const fuzz_op *op)
{
    size_t pointer = fuzz_state.slots[op->slot] + run_size_of(op);
    const model_block *block = model_block_at(&fuzz_model, pointer);
    size_t expected = 0;
    if (block != NULL && block->state == CM_ZONE_LIVE && !model_front_changed(block)) {
        size_t offset = pointer - model_pointer(block);
        expected = offset == 0 || offset < block->size ? model_pointer(block) : 0;
    }
    IN_C("cm_block_of(heap, %s);", run_pointer_in_c(pointer).text);
    run_expect_address("block-of", expected,
                       run_address(cm_block_of(fuzz_state.heap, run_pointer(pointer))));
    run_settle(expected != 0);
}
