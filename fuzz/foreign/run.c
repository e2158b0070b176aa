/* Runs a program by the rules in rules.inc, which reproducers repeat word for word. */
#include "foreign/calls.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

static cm_allocator allocator;
static foreign_outcome *result;
static jmp_buf way_out;

__attribute__((format(printf, 2, 3))) _Noreturn static void fail(const char *check,
                                                                 const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    snprintf(result->check, sizeof result->check, "%s", check);
    vsnprintf(result->detail, sizeof result->detail, format, arguments);
    va_end(arguments);
    longjmp(way_out, 1);
}

#include "foreign/rules.inc"

_Static_assert((int)MAX_BLOCKS == (int)FOREIGN_MAX_BLOCKS, "the rules have room for every block");

static void make(const foreign_call *call)
{
    if (call->function == FOREIGN_MALLOC)
        try_malloc(call->block, call->size);
    else if (call->function == FOREIGN_FREE)
        try_free(call->block);
    else if (call->function == FOREIGN_CALLOC && allocator.allocate_zeroed != NULL)
        try_calloc(call->block, call->factor, call->size);
    else if (call->function == FOREIGN_REALLOC && allocator.reallocate != NULL)
        try_realloc(call->block, call->size);
    else if (call->function == FOREIGN_ALIGNED_ALLOC && allocator.allocate_aligned != NULL)
        try_aligned_alloc(call->block, call->factor, call->size);
    else if (call->function == FOREIGN_POSIX_MEMALIGN && allocator.allocate_aligned_at != NULL)
        try_posix_memalign(call->block, call->factor, call->size);
}

bool foreign_run(const cm_allocator *tested, const foreign_program *program,
                 void (*before_call)(void), foreign_outcome *outcome)
{
    allocator = *tested;
    result = outcome;
    *outcome = (foreign_outcome){0};
    memset(blocks, 0, sizeof blocks);
    blocks_made = 0;
    if (setjmp(way_out) != 0)
        return false;
    if (allocator.start != NULL)
        allocator.start();
    for (size_t next = 0; next < program->count; next++) {
        outcome->call = next;
        if (before_call != NULL)
            before_call();
        make(&program->calls[next]);
    }
    outcome->blocks_made = blocks_made;
    return true;
}
