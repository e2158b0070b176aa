/* Runs a program by the rules in this folder's .inc files, which reproducers repeat word for word.
 */
#include "foreign/calls.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

static cm_allocator allocator;
static foreign_outcome *result;
static jmp_buf way_out;

__attribute__((format(printf, 2, 3))) static void fail(const char *check, const char *format, ...)
{
    if (foreign_is_listed(allocator.skip, check) && foreign_is_listed(FOREIGN_HARMLESS, check))
        return;
    va_list arguments;
    va_start(arguments, format);
    snprintf(result->check, sizeof result->check, "%s", check);
    vsnprintf(result->detail, sizeof result->detail, format, arguments);
    va_end(arguments);
    longjmp(way_out, 1);
}

#include "foreign/rules.inc"

#include "foreign/reclaim.inc"

#include "foreign/rounds.inc"

_Static_assert((int)MAX_BLOCKS == (int)FOREIGN_MAX_BLOCKS, "the rules have room for every block");

static void drop_skipped_functions(void)
{
    if (foreign_is_listed(allocator.skip, foreign_names[FOREIGN_CALLOC]))
        allocator.allocate_zeroed = NULL;
    if (foreign_is_listed(allocator.skip, foreign_names[FOREIGN_REALLOC]))
        allocator.reallocate = NULL;
    if (foreign_is_listed(allocator.skip, foreign_names[FOREIGN_ALIGNED_ALLOC]))
        allocator.allocate_aligned = NULL;
    if (foreign_is_listed(allocator.skip, foreign_names[FOREIGN_POSIX_MEMALIGN]))
        allocator.allocate_aligned_at = NULL;
}

static bool is_left_out(const foreign_call *call)
{
    foreign_function function =
        call->function == FOREIGN_REALLOC_NULL ? FOREIGN_REALLOC : call->function;
    if (foreign_is_skipped(call, &allocator))
        return true;
    if (call->function == FOREIGN_FREE || call->function == FOREIGN_REALLOC)
        if (blocks[call->block].bytes == NULL)
            return true;
    return (function == FOREIGN_CALLOC && allocator.allocate_zeroed == NULL) ||
           (function == FOREIGN_REALLOC && allocator.reallocate == NULL) ||
           (function == FOREIGN_ALIGNED_ALLOC && allocator.allocate_aligned == NULL) ||
           (function == FOREIGN_POSIX_MEMALIGN && allocator.allocate_aligned_at == NULL) ||
           (function == FOREIGN_QUARTER && largest == 0) ||
           (function == FOREIGN_LARGEST_AGAIN && !can_ask_again());
}

static foreign_result make(const foreign_call *call)
{
    size_t made_before = blocks_made;
    switch (call->function) {
    case FOREIGN_MALLOC:
        try_malloc(call->block, call->size);
        break;
    case FOREIGN_CALLOC:
        try_calloc(call->block, call->factor, call->size);
        break;
    case FOREIGN_REALLOC:
        try_realloc(call->block, call->size);
        break;
    case FOREIGN_REALLOC_NULL:
        try_realloc_null(call->block, call->size);
        break;
    case FOREIGN_ALIGNED_ALLOC:
        try_aligned_alloc(call->block, call->factor, call->size);
        break;
    case FOREIGN_POSIX_MEMALIGN:
        try_posix_memalign(call->block, call->factor, call->size);
        break;
    case FOREIGN_QUARTER:
        try_quarter(call->block);
        break;
    case FOREIGN_FREE:
        try_free(call->block);
        return FOREIGN_MADE;
    case FOREIGN_FREE_NULL:
        try_free_null();
        return FOREIGN_MADE;
    case FOREIGN_LARGEST:
        try_largest();
        result->largest = largest;
        return FOREIGN_MADE;
    case FOREIGN_LARGEST_AGAIN:
        try_largest_again();
        return FOREIGN_MADE;
    case FOREIGN_ROUNDS:
        try_rounds(call->size);
        return FOREIGN_MADE;
    }
    return blocks_made > made_before ? FOREIGN_MADE : FOREIGN_GAVE_NULL;
}

bool foreign_run(const cm_allocator *tested, const foreign_program *program,
                 void (*before_call)(void), foreign_outcome *outcome)
{
    allocator = *tested;
    drop_skipped_functions();
    result = outcome;
    *outcome = (foreign_outcome){0};
    memset(blocks, 0, sizeof blocks);
    blocks_made = largest = 0;
    excuse = NULL;
    if (setjmp(way_out) != 0)
        return false;
    if (allocator.start != NULL)
        allocator.start();
    for (size_t next = 0; next < program->count; next++) {
        if (is_left_out(&program->calls[next]))
            continue;
        outcome->call = next;
        outcome->results[next] = FOREIGN_MADE; /* In case it never returns. */
        if (before_call != NULL)
            before_call();
        outcome->results[next] = (uint8_t)make(&program->calls[next]);
        outcome->blocks_made = blocks_made;
    }
    if (excuse != NULL)
        snprintf(outcome->excuse, sizeof outcome->excuse, "%s", excuse);
    return true;
}
