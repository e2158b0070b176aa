#include "parsers/real_stacks.h"

#include "driver/require.h"
#include "stack/unwind.h"

#include <signal.h>
#include <string.h>
#include <unwind.h>

/* NOLINTBEGIN(misc-no-recursion): as deep as MOST_SHAPES. */

enum { MOST_SHAPES = 12, MOST_FRAMES = 160, COMPARES = 0x80 };

#define FRAME static __attribute__((noinline)) void
/* Keeps a variable on the stack, and the call before it from being a jump. */
#define KEEP(pointer) __asm__ volatile("" : : "r"(pointer) : "memory")

static const uint8_t *next_shape;
static const uint8_t *last_shape;

typedef struct trace {
    uintptr_t frames[MOST_FRAMES];
    size_t count;
} trace;

static _Unwind_Reason_Code add_frame(struct _Unwind_Context *context, void *argument)
{
    trace *all = argument;
    int interrupted = 0;
    uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    if (address != 0)
        all->frames[all->count++] = address + (interrupted != 0);
    return all->count < MOST_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

static size_t place_of(const trace *all, uintptr_t address)
{
    size_t place = 0;
    while (place < all->count && all->frames[place] != address)
        place++;
    return place;
}

FRAME compare(void)
{
    trace ours;
    trace theirs = {.count = 0};
    ours.count = cm_unwind(ours.frames, MOST_FRAMES);
    _Unwind_Backtrace(add_frame, &theirs);
    uintptr_t caller = (uintptr_t)__builtin_return_address(0);
    size_t our_first = place_of(&ours, caller);
    size_t their_first = place_of(&theirs, caller);
    size_t count = theirs.count - their_first;
    REQUIRE(count > 0 && theirs.count < MOST_FRAMES);
    REQUIRE(ours.count - our_first == count);
    REQUIRE(memcmp(ours.frames + our_first, theirs.frames + their_first, count * sizeof caller) ==
            0);
}

FRAME descend(void);

FRAME small(size_t size)
{
    descend();
    KEEP(size);
}

FRAME large(size_t size)
{
    char bytes[40000];
    KEEP(bytes + size);
    descend();
    KEEP(bytes);
}

FRAME variable(size_t size)
{
    char bytes[size + 1];
    KEEP(bytes);
    descend();
    KEEP(bytes);
}

FRAME aligned(size_t size)
{
    _Alignas(128) char bytes[128];
    KEEP(bytes + size % sizeof bytes);
    descend();
    KEEP(bytes);
}

/* gcc keeps the caller's stack pointer in this frame, and describes it with an expression. */
FRAME aligned_and_variable(size_t size)
{
    _Alignas(64) char bytes[64];
    char more[size + 1];
    KEEP(more);
    KEEP(bytes);
    descend();
    KEEP(bytes);
}

/* An early return makes the table remember and restore a row. */
FRAME two_exits(size_t size)
{
    char bytes[64];
    KEEP(bytes);
    if (__builtin_expect(size % 16 == 0, 1))
        return;
    descend();
    KEEP(bytes + size % sizeof bytes);
}

static int descend_in_comparison(const void *first, const void *second)
{
    descend();
    return (first > second) - (first < second);
}

FRAME in_the_c_library(size_t size)
{
    size_t pair[] = {size, size};
    qsort(pair, 2, sizeof *pair, descend_in_comparison);
    KEEP(pair);
}

static void descend_in_handler(int number, siginfo_t *info, void *context)
{
    (void)info, (void)context;
    descend();
    KEEP(number);
}

FRAME in_a_signal_handler(size_t size)
{
    /* Only with SA_SIGINFO does MemorySanitizer know that the context is initialised. */
    struct sigaction action = {.sa_sigaction = descend_in_handler,
                               .sa_flags = SA_NODEFER | SA_SIGINFO};
    struct sigaction old;
    /* ThreadSanitizer would hold back a signal inside a handler; this one it delivers at once. */
    sigaction(SIGTRAP, &action, &old);
    raise(SIGTRAP);
    sigaction(SIGTRAP, &old, NULL);
    KEEP(size);
}

FRAME descend(void)
{
    static void (*const frames[])(size_t) = {small,
                                             large,
                                             variable,
                                             aligned,
                                             aligned_and_variable,
                                             two_exits,
                                             in_the_c_library,
                                             in_a_signal_handler};
    uint8_t shape = next_shape < last_shape ? *next_shape : COMPARES;
    if ((shape & COMPARES) != 0)
        compare();
    if (next_shape < last_shape) {
        next_shape++;
        frames[shape % 8]((size_t)shape / 8 * 5);
    }
    if ((shape & COMPARES) != 0)
        compare();
    KEEP(&shape);
}

/* NOLINTEND(misc-no-recursion) */

void fuzz_unwind_real_stack(const uint8_t *shapes, size_t count)
{
    if (count == 0)
        return;
    next_shape = shapes;
    last_shape = shapes + (count < MOST_SHAPES ? count : MOST_SHAPES);
    descend();
}
