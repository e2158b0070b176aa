/* Which vectors this processor can run. Each kind includes those before it. */
#ifndef COALMINE_OS_VECTORS_H
#define COALMINE_OS_VECTORS_H

typedef enum cm_vectors {
    CM_BASELINE_VECTORS, /* SSE2 or NEON. */
    CM_WIDE_VECTORS,     /* AVX2, with BMI2. */
    CM_MASKED_VECTORS,   /* AVX-512. */
} cm_vectors;

static inline cm_vectors cm_os_vectors(void)
{
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
        !__builtin_cpu_supports("bmi2"))
        return CM_BASELINE_VECTORS;
    /* The processors before VBMI2 lower their clock for 512-bit vectors. */
    return __builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("avx512bw") &&
                   __builtin_cpu_supports("avx512dq")
               ? CM_MASKED_VECTORS
               : CM_WIDE_VECTORS;
#else
    return CM_BASELINE_VECTORS;
#endif
}

#endif
