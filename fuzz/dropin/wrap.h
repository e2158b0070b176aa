/* Defines the stand-in for a function that dropin/Library.cmake has the linker wrap.
 * The original is __real_NAME. */
#ifndef COALMINE_FUZZ_DROPIN_WRAP_H
#define COALMINE_FUZZ_DROPIN_WRAP_H

/* A sanitizer's runtime calls some of these before it is ready for instrumented code. */
#if defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define UNINSTRUMENTED __attribute__((disable_sanitizer_instrumentation))
#endif
#endif
#ifndef UNINSTRUMENTED
#define UNINSTRUMENTED
#endif

/* For those that a sanitizer calls before it has its shadow: dlsym and sigaltstack. */
#if defined(__has_feature)
#if __has_feature(memory_sanitizer)
#define BEFORE_SHADOW __attribute__((disable_sanitizer_instrumentation))
#endif
#endif
#ifndef BEFORE_SHADOW
#define BEFORE_SHADOW __attribute__((no_sanitize_address))
#endif

#define WRAP(result, name, parameters)                                                             \
    result __real_##name parameters;                                                               \
    result __wrap_##name parameters;                                                               \
    UNINSTRUMENTED result __wrap_##name parameters

#endif
