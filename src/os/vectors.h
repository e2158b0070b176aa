/* Which vectors this processor can run. Each kind includes those before it. */
#ifndef COALMINE_OS_VECTORS_H
#define COALMINE_OS_VECTORS_H

typedef enum cm_vectors {
    CM_BASELINE_VECTORS, /* SSE2 or NEON. */
    CM_WIDE_VECTORS,     /* AVX2, with BMI2. A wipe with AVX-512's masks is slower. */
} cm_vectors;

static inline cm_vectors cm_os_vectors(void)
{
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
        __builtin_cpu_supports("bmi2"))
        return CM_WIDE_VECTORS;
#endif
    return CM_BASELINE_VECTORS;
}

#endif
