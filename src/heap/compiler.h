/* What the heap asks of the compiler beyond C11. GCC and Clang have all of it. */
#ifndef COALMINE_HEAP_COMPILER_H
#define COALMINE_HEAP_COMPILER_H

#define CM_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define CM_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* Declares a function that the heap's files share. The one-file build keeps it
 * to itself, so the compiler can fold it into its callers. */
#if defined(CM_ONE_FILE)
#define CM_INTERNAL __attribute__((unused)) static
#else
#define CM_INTERNAL
#endif

/* For helpers that GCC would copy into every caller at -Os, at a loss. */
#if defined(__OPTIMIZE_SIZE__)
#define CM_OUTLINE __attribute__((noinline, unused)) static
#else
#define CM_OUTLINE static inline
#endif

/* For the opposite mistake. GCC counts callers that the linker later drops, and
 * does not count the cost of passing a struct through memory. */
#define CM_INLINE __attribute__((always_inline)) static inline

/* For a rare path, whose registers and stack would otherwise cost the common one. */
#define CM_RARE __attribute__((noinline)) static

#endif
