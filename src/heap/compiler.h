/* What the heap asks of the compiler beyond C11. GCC and Clang have all of it. */
#ifndef COALMINE_HEAP_COMPILER_H
#define COALMINE_HEAP_COMPILER_H

#define CM_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define CM_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* Declares a function that the heap's files share. The one-file build keeps it
 * to itself, so the compiler can fold it into its callers; CM_FOLDED insists. */
#if defined(CM_ONE_FILE)
#define CM_INTERNAL __attribute__((unused)) static
#define CM_FOLDED __attribute__((always_inline)) inline
#else
#define CM_INTERNAL __attribute__((visibility("hidden")))
#define CM_FOLDED
#endif

/* CM_OUTLINE is for helpers that GCC would copy into every caller at -Os, at a loss.
 * CM_INLINE_FOR_SPEED is for those that it would not copy at -O2, at a loss. */
#if defined(__OPTIMIZE_SIZE__)
#define CM_FOR_SIZE 1
#define CM_OUTLINE __attribute__((noinline, unused)) static
#define CM_INLINE_FOR_SPEED static
#else
#define CM_FOR_SIZE 0
#define CM_OUTLINE static inline
#define CM_INLINE_FOR_SPEED CM_INLINE
#endif

/* For the opposite mistake. GCC counts callers that the linker later drops, and
 * does not count the cost of passing a struct through memory. */
#define CM_INLINE __attribute__((always_inline)) static inline

/* For a rare path, whose registers and stack would otherwise cost the common one. */
#define CM_NEVER_INLINE __attribute__((noinline))

#endif
