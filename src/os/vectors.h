/* Which vectors, beyond the baseline's, this processor can run. */
#ifndef COALMINE_OS_VECTORS_H
#define COALMINE_OS_VECTORS_H

#include <stdbool.h>

enum { CM_WIDE_VECTOR = 32 };

#if defined(__x86_64__)

static inline bool cm_os_has_wide_vectors(void)
{
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2");
}

/* The processors before VBMI2 lower their clock for 512-bit vectors. */
static inline bool cm_os_has_masked_vectors(void)
{
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("bmi2");
}

#else
#define cm_os_has_wide_vectors() false
#define cm_os_has_masked_vectors() false
#endif

#endif
