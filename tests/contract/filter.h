/* Seccomp filters for tests. */
#ifndef CONTRACT_FILTER_H
#define CONTRACT_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ANY_BITS UINT32_MAX

/* The call is allowed, or fails with `error`. It kills if that argument has any other bit. */
typedef struct filter_rule {
    uint32_t call;
    uint32_t argument;
    uint32_t allowed_bits;
    int error;
} filter_rule;

/* For this thread and what it starts. Other calls kill unless `others_allowed`. It skips the test
 * where there are no filters. */
void install_filter(const filter_rule *rules, size_t count, bool others_allowed);

#endif
