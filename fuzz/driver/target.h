/* The entry points of a fuzz target. They serve libFuzzer, AFL++ and the replay driver.
 * A target reports a finding by calling abort(), and otherwise returns 0. */
#ifndef COALMINE_FUZZ_DRIVER_TARGET_H
#define COALMINE_FUZZ_DRIVER_TARGET_H

#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A target may define this. It runs once, before any fork and outside any time limit. */
__attribute__((weak)) int LLVMFuzzerInitialize(int *count, char ***arguments);

#endif
