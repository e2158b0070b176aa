/* Scratch memory, which may be refused at any call, and the spare stack that is made of it. */
#include "os/scratch.h"
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "os/spare_stack.h"
#include "system/cases.h"

fuzz_scratch_use fuzz_scratch;

WRAP(void *, cm_scratch_map, (size_t size))
{
    if (fuzz_scratch.refusals % 2 != 0)
        size = 0;
    fuzz_scratch.refusals /= 2;
    fuzz_scratch.bytes += size;
    return __real_cm_scratch_map(size);
}

WRAP(void, cm_scratch_unmap, (void *memory, size_t size))
{
    fuzz_scratch.bytes -= memory != NULL ? size : 0;
    __real_cm_scratch_unmap(memory, size);
}

static void descend(void *levels_left);

static void expect_on_spare_stack(unsigned *levels_left)
{
    size_t size = 0;
    const void *outer = cm_spare_stack(&size);
    unsigned levels = *levels_left;
    cm_on_spare_stack(descend, levels_left);
    REQUIRE(*levels_left < levels && cm_spare_stack(&size) == outer);
}

/* NOLINTNEXTLINE(misc-no-recursion): a few levels. */
__attribute__((no_sanitize_address)) static void descend(void *levels_left)
{
    size_t size = 0;
    const char *stack = cm_spare_stack(&size);
    REQUIRE((stack != NULL) == (fuzz_scratch.bytes != 0));
#if defined(__x86_64__) || defined(__aarch64__)
    REQUIRE(stack == NULL || (uintptr_t)__builtin_frame_address(0) - (uintptr_t)stack < size);
#endif
    if (--*(unsigned *)levels_left != 0)
        expect_on_spare_stack(levels_left);
}

void fuzz_check_spare_stack(void)
{
    unsigned levels = 1 + fuzz_pick(3);
    fuzz_scratch = (fuzz_scratch_use){.refusals = fuzz_pick(1U << levels)};
    expect_on_spare_stack(&levels);
    REQUIRE(fuzz_scratch.bytes == 0);
}
