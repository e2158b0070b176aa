/* Valid calls. An operation's variant picks among the entry points that do the same. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/operators.h"
#include "dropin/process.h"
#include "malloc/inspect/bounds.h"

#include <errno.h>

enum { UNTOUCHED_ERRNO = 9999 };

typedef struct request {
    size_t size;
    size_t alignment; /* 0 unless one is asked for. */
    bool invalid;
    cm_origin family;
} request;

size_t dropin_size_of(const fuzz_op *op)
{
    /* There are no runs to measure, so those sizes aim at the layer's own borders. */
    static const size_t borders[] = {8,       1048,    4096,    16 << 10, 64 << 10, 128 << 10,
                                     1 << 19, 1 << 20, 3 << 19, 2 << 20,  5 << 20,  32 << 20};
    const dropin_block *block = dropin_live_block(op->slot);
    size_t measured = block != NULL ? block->size : 0;
    if (op->size.base == FUZZ_FROM_RUN)
        measured = borders[op->size.which % (sizeof borders / sizeof *borders)];
    else if (op->size.base == FUZZ_FROM_BLOCK_AND_RUN)
        measured += measured / 16;
    return fuzz_size_in_bytes(op->size, measured);
}

static size_t product_of(size_t count, size_t size)
{
    return size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size;
}

typedef struct refusals {
    size_t all;
    size_t on_purpose;
} refusals;

static refusals refusals_so_far(void)
{
    return (refusals){kernel_refusals(), kernel_refusals_on_purpose()};
}

/* The layer tries again, so one call that fails by chance is no reason. */
static bool was_refused_since(refusals before)
{
    size_t count = kernel_refusals() - before.all;
    return count > 1 || count > kernel_refusals_on_purpose() - before.on_purpose;
}

/* Whether a request for `growth` more bytes was right to succeed or to fail. */
static void expect_outcome(const void *result, size_t size, size_t growth, bool refused)
{
    const cm_options *options = CM_OPTIONS;
    size_t counted = dropin.calls_overlap ? 0 : dropin.live_bytes;
    bool must_fail = size >= KERNEL_SPACE_SIZE || options->fail_rate == 1 ||
                     (options->limit != 0 && growth > options->limit - counted);
    bool may_fail = options->fail_rate != 0 || (options->limit != 0 && dropin.calls_overlap);
    if (result != NULL)
        fuzz_require("limit", !must_fail, "a request that is over a limit fails");
    else
        fuzz_require("failure", must_fail || may_fail || refused,
                     "a request fails only for a reason");
    if (result == NULL && size >= KERNEL_SPACE_SIZE)
        dropin_note_flush();
}

static void *call_new(const request *asked, unsigned variant)
{
    bool array = asked->family == CM_FROM_NEW_ARRAY;
    return operators_new(
        (operator_form){.array = array,
                        .nothrow = variant == 13 || (array && asked->size % 4 == 1),
                        .alignment = asked->alignment},
        asked->size);
}

static void *call_aligned(request *asked, unsigned variant)
{
    void *block = NULL;
    size_t alignment = asked->alignment;
    switch (variant % 4) {
    case 0:
        return cm_dropin_aligned_alloc(alignment, asked->size);
    case 1: {
        asked->invalid |= alignment < sizeof(void *);
        int error = cm_dropin_posix_memalign(&block, alignment, asked->size);
        fuzz_expect_number("errno", error != 0 ? (size_t)error : UNTOUCHED_ERRNO, (size_t)errno);
        return block;
    }
    case 2:
        asked->invalid = false;
        for (asked->alignment = 1; asked->alignment < alignment;)
            asked->alignment *= 2;
        return cm_dropin_memalign(alignment, asked->size);
    default:
        *asked = (request){.size = asked->size, .alignment = CM_SETTINGS->page_size};
        block = variant == 3 ? cm_dropin_valloc(asked->size) : cm_dropin_pvalloc(asked->size);
        if (variant != 3 && asked->size <= PTRDIFF_MAX)
            asked->size = cm_whole_pages(asked->size);
        return block;
    }
}

static void *call_allocator(const fuzz_op *op, request *asked)
{
    size_t size = dropin_size_of(op);
    *asked = (request){.size = size};
    if (op->kind == FUZZ_OP_CALLOC) {
        asked->size = product_of((size_t)op->count, size);
        return cm_dropin_calloc((size_t)op->count, size);
    }
    if (op->kind == FUZZ_OP_ALIGNED) {
        asked->alignment = (size_t)op->alignment;
        asked->invalid = !cm_is_power_of_two(asked->alignment);
    }
    if (op->variant >= 13 && !asked->invalid) {
        asked->family = op->variant == 15 ? CM_FROM_NEW_ARRAY : CM_FROM_NEW;
        return call_new(asked, op->variant);
    }
    if (op->kind == FUZZ_OP_ALIGNED)
        return call_aligned(asked, op->variant);
    return op->variant == 12 ? cm_dropin_realloc(NULL, size) : cm_dropin_malloc(size);
}

static size_t usual_alignment(void)
{
    if (dropin_is_in_focus())
        return 1;
    return (cm_is_debugging() || CM_OPTIONS->sample_rate != 0) && CM_OPTIONS->guard_budget != 0
               ? CM_OPTIONS->guard_align
               : CM_GRANULE;
}

bool dropin_allocate(const fuzz_op *op)
{
    if (!dropin_has_room())
        return false;
    request asked;
    refusals before = refusals_so_far();
    errno = UNTOUCHED_ERRNO;
    char *bytes = call_allocator(op, &asked);
    size_t error = (size_t)errno;
    dropin_expect_no_fault();
    /* An operator may have failed at first. */
    if (asked.family != CM_FROM_MALLOC && bytes != NULL && error == ENOMEM)
        error = UNTOUCHED_ERRNO;
    fuzz_expect_number("errno",
                       asked.invalid   ? EINVAL
                       : bytes == NULL ? ENOMEM
                                       : UNTOUCHED_ERRNO,
                       error);
    if (asked.invalid) {
        fuzz_require("alignment", bytes == NULL, "an invalid alignment is refused");
        return false;
    }
    expect_outcome(bytes, asked.size > asked.alignment ? asked.size : asked.alignment, asked.size,
                   was_refused_since(before));
    if (bytes == NULL)
        return false;
    if (op->kind == FUZZ_OP_CALLOC)
        dropin_expect_zeros(bytes, asked.size);
    size_t alignment = asked.alignment == 0           ? usual_alignment()
                       : asked.alignment > CM_GRANULE ? asked.alignment
                                                      : CM_GRANULE;
    dropin_block *block = dropin_adopt(bytes, asked.size, alignment, 0);
    /* The program's own new is malloc. */
    bool by_malloc = process_program()->replaces_operators && asked.alignment == 0;
    block->family = by_malloc ? CM_FROM_MALLOC : asked.family;
    dropin.slots[op->slot] = block;
    dropin_expect_guards(block, alignment);
    dropin_expect_fast_path();
    return true;
}

/* Not inlined, so that every plain free has one caller. */
static __attribute__((noinline)) void call_free(cm_origin family, char *bytes, size_t size,
                                                unsigned form)
{
    enum { SIZED, ALIGNED };
    dropin.has_many_callers |= family != CM_FROM_MALLOC || form <= ALIGNED;
    if (family != CM_FROM_MALLOC) {
        unsigned other = form > ALIGNED ? size % 8 : 0;
        operators_delete(
            (operator_form){.array = family == CM_FROM_NEW_ARRAY,
                            .nothrow = other % 4 == 1,
                            .sized = form == SIZED || other % 4 == 2,
                            .alignment = form == ALIGNED || other % 4 == 2 || other == 5},
            bytes, size);
    } else if (form == SIZED) {
        cm_dropin_free_sized(bytes, size);
    } else if (form == ALIGNED) {
        cm_dropin_free_aligned_sized(bytes, 1, size);
    } else {
        cm_dropin_free(bytes);
    }
    __asm__ volatile(""); /* Nor may the call be a jump. */
}

/* One side is malloc or free, which another library's operator may have called. */
static bool is_excused(const dropin_block *block, cm_origin family)
{
    if ((family == CM_FROM_MALLOC) == (block->family == CM_FROM_MALLOC))
        return false;
    bool has_stack = (cm_is_debugging() || block->guarded) && CM_OPTIONS->stack_depth != 0;
    size_t step = family == CM_FROM_MALLOC ? dropin.step : has_stack ? block->allocated_in : 0;
    /* A stack is lost if there was no memory for it, and then any caller could be one. */
    bool seems_lost = kernel_refusals() != 0 && !dropin_has_report_of(CM_MISUSE_MISMATCHED_FREE);
    return process_has_operators_in(seems_lost ? 0 : step);
}

/* Shipped programs mix families and misstate sizes, so the call goes on after its report. */
static void expect_pairing(const dropin_block *block, cm_origin family, bool wrong_size,
                           bool resizes)
{
    cm_misuse kind = family != block->family ? CM_MISUSE_MISMATCHED_FREE : CM_MISUSE_SIZE_MISMATCH;
    static const char *const needs[] = {[CM_FROM_MALLOC] = "needs free",
                                        [CM_FROM_NEW] = "needs operator delete.",
                                        [CM_FROM_NEW_ARRAY] = "needs operator delete[]"};
    /* Beside operators of its own, a program's blocks are held to no family. */
    bool unpaired = process_program()->replaces_operators &&
                    (family != CM_FROM_MALLOC || block->family != CM_FROM_MALLOC);
    bool excused = !resizes && is_excused(block, family);
    if (CM_OPTIONS->check_pairing && !unpaired && !excused &&
        (family != block->family || wrong_size))
        dropin_expect_fault(
            (dropin_fault){kind, kind, block->bytes, block,
                           family != block->family ? needs[block->family] : "sizes"});
    else
        dropin_expect_no_fault();
}

void dropin_free(dropin_block *block, unsigned variant)
{
    enum { SIZED = 11, ALIGNED, WRONG_SIZE, WRONG_FAMILY };
    if (block == NULL) {
        cm_dropin_free(NULL);
        dropin_expect_no_fault();
        return;
    }
    if (!block->has_habits)
        dropin_expect_contents("contents", block, block->bytes, block->size);
    cm_origin family =
        variant == WRONG_FAMILY ? (cm_origin)((block->family + 1) % 3) : block->family;
    block->state = DROPIN_IN_CALL;
    errno = UNTOUCHED_ERRNO;
    call_free(family, block->bytes, block->size + (variant == WRONG_SIZE),
              variant == WRONG_SIZE ? 0 : variant - SIZED);
    fuzz_expect_number("errno", UNTOUCHED_ERRNO, (size_t)errno);
    expect_pairing(block, family, variant == WRONG_SIZE, false);
    dropin_note_free(block);
}

void dropin_realloc(const fuzz_op *op)
{
    dropin_block *old = dropin_live_block(op->slot);
    size_t unit = dropin_size_of(op);
    size_t count = op->kind == FUZZ_OP_REALLOC_ARRAY ? (size_t)op->count : 1;
    size_t size = product_of(count, unit);
    if (old == NULL || !dropin_has_room())
        return;
    refusals before = refusals_so_far();
    old->state = DROPIN_IN_CALL;
    size_t factors[] = {count, unit};
    bool swapped = op->variant % 2 != 0;
    char *bytes = swapped || count != 1
                      ? cm_dropin_reallocarray(old->bytes, factors[swapped], factors[!swapped])
                      : cm_dropin_realloc(old->bytes, size);
    expect_pairing(old, CM_FROM_MALLOC, false, true);
    if (size == 0) {
        fuzz_require("realloc", bytes == NULL, "realloc to size 0 frees");
        dropin_note_free(old);
        return;
    }
    if (old->has_habits)
        dropin_undo_habits(bytes != NULL ? bytes : old->bytes, bytes != NULL ? size : old->size);
    size_t growth = size > old->size ? size - old->size : 0;
    expect_outcome(bytes, size, growth, growth != 0 && was_refused_since(before));
    if (bytes == NULL) {
        dropin_expect_contents("realloc-contents", old, old->bytes, old->size);
        old->state = DROPIN_LIVE;
        return;
    }
    size_t kept = size - growth;
    dropin_expect_contents("realloc-contents", old, bytes, kept);
    if (bytes != old->bytes) {
        dropin_note_free(old);
    } else {
        dropin.live_bytes -= old->size;
        old->state = DROPIN_FREED; /* With no `freed_as`, it is not held. */
    }
    /* A block that stays keeps whatever alignment a focus has left it. */
    bool may_be_loose = bytes == old->bytes && CM_OPTIONS->focus != 0;
    dropin_block *resized = dropin_adopt(bytes, size, may_be_loose ? 1 : usual_alignment(), kept);
    dropin.slots[op->slot] = resized;
    resized->breached = old->breached && bytes == old->bytes;
    if (bytes == old->bytes && !resized->mapped && cm_is_debugging())
        resized->footprint += old->footprint;
    dropin_expect_moved(old, resized);
    /* The pointer that realloc left behind stays within reach of misuse. */
    if (bytes != old->bytes && op->variant >= 8)
        dropin.slots[(op->slot + 1) % FUZZ_SLOTS] = old;
}

/* The checked calls ask this without a lock. A glance may give up, with 0, and knows no bound in
 * a mapping for which the address map got no memory. */
static void expect_room(const dropin_block *block, size_t offset)
{
    fuzz_expect_number("room", block->size - offset, cm_room_at(block->bytes + offset));
    size_t glanced = cm_room_at_a_glance(block->bytes + offset);
    bool is_near = !block->mapped && !cm_is_debugging() && !process_program()->replaces_operators &&
                   offset < block->size && offset < 4000;
    if (is_near || (glanced != 0 && (glanced != CM_UNBOUNDED || kernel_refusals() == 0)))
        fuzz_expect_number("room", block->size - offset, glanced);
}

void dropin_query(dropin_block *block)
{
    char *bytes = block != NULL ? block->bytes : NULL;
    if (block != NULL)
        block->state = DROPIN_IN_CALL;
    fuzz_expect_number("usable-size", block != NULL ? block->size : 0,
                       cm_dropin_malloc_usable_size(bytes));
    dropin_expect_no_fault();
    void *start = NULL;
    size_t size = 0;
    fuzz_expect_truth("mapping-of", block != NULL, cm_malloc_mapping_of(bytes, &start, &size));
    if (block == NULL) {
        fuzz_expect_number("room", CM_UNBOUNDED, cm_room_at(&size));
        fuzz_expect_number("room", CM_UNBOUNDED, cm_room_at_a_glance((void *)(uintptr_t)(1 << 20)));
        return;
    }
    fuzz_expect_truth("mapping-of", !block->mapped,
                      cm_malloc_mapping_of(bytes + 1, &(void *){0}, &(size_t){0}));
    fuzz_require("mapping-of",
                 kernel_is_mapped((char *)start + size - 1) &&
                     (size_t)(bytes + block->size - (char *)start) <= size,
                 "a block lies in its mapping");
    for (size_t quarters = 0; quarters <= 4; quarters++)
        expect_room(block, block->size * quarters / 4);
    block->state = DROPIN_LIVE;
}
