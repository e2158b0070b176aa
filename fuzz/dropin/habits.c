/* A program protects, locks or advises pages of its blocks. docs/sandboxes.md promises that this
 * ends with the block. That takes system calls, so none of them is made to fail in such a run. */
#include "dropin/kernel.h"
#include "dropin/model.h"

enum { ALWAYS_UNDONE_FROM = 64 << 10 };

void dropin_change_pages(const fuzz_op *op)
{
    dropin_block *block = dropin_live_block(op->slot);
    size_t page = CM_SETTINGS->page_size;
    if (block == NULL || dropin.makes_calls_fail)
        return;
    size_t front = cm_padding_to(block->bytes, page);
    size_t pages = block->size > front ? (block->size - front) / page : 0;
    if (pages == 0 || (front != 0 && block->size < ALWAYS_UNDONE_FROM && !cm_is_debugging()))
        return;
    size_t first = (size_t)op->offset % pages;
    size_t count = op->count != 0 ? cm_at_most((size_t)op->count, pages - first) : pages - first;
    /* A block with pages of its own shares the ones at its ends only with its canaries. */
    size_t before = (uintptr_t)block->bytes % page;
    if (count == pages && block->mapped && op->habit != FUZZ_HABIT_PROTECT)
        kernel_add_habit(block->bytes - before, cm_whole_pages(before + block->size), op->habit);
    else
        kernel_add_habit(block->bytes + front + first * page, count * page, op->habit);
    block->has_habits = dropin.has_habits = true;
}

void dropin_undo_habits(char *bytes, size_t size)
{
    size_t front = (uintptr_t)bytes % CM_SETTINGS->page_size;
    kernel_undo_habits(bytes - front, front + size);
}

void dropin_expect_no_habits(const char *bytes, size_t size)
{
    if (dropin.has_habits)
        fuzz_require("page-habits", !kernel_has_habits(bytes, size),
                     "what a program did to its pages ends with the block");
}
