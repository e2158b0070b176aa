/* The fuzz target that coalmine_add_fuzzer builds around cm_fuzzed_allocator. */
#include "driver/program_target.h"
#include "foreign/calls.h"

#include <stdlib.h>

const fuzz_target fuzz_program_target = FUZZ_TARGET_HEAP;

/* The sizes that overflow must reach an allocator that wraps a sanitizer's malloc. */
const char *__asan_default_options(void)
{
    return "allocator_may_return_null=1";
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static foreign_program program;
    foreign_outcome outcome;
    if (cm_fuzzed_allocator.allocate == NULL || cm_fuzzed_allocator.release == NULL) {
        fputs("cm_fuzzed_allocator needs both `allocate` and `release`\n", stderr);
        exit(2);
    }
    foreign_decode(data, size, &program);
    if (foreign_run(&cm_fuzzed_allocator, &program, NULL, &outcome))
        return 0;
    for (size_t i = 0; i <= outcome.call; i++) {
        char text[FUZZ_TEXT_CAPACITY];
        foreign_describe(&program.calls[i], text);
        fprintf(stderr, "%3zu  %s\n", i + 1, text);
    }
    fprintf(stderr, "failed check: %s\n  %s\n", outcome.check, outcome.detail);
    abort();
}
