/* cm_real_NAME, for each row of functions.inc: the function that the program would have called
 * without this library. It may be called at any time, and takes no lock once the library has
 * started. */
#ifndef COALMINE_CHECKED_REAL_H
#define COALMINE_CHECKED_REAL_H

#include "malloc/state/settings.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <wchar.h>

#if !defined(__GLIBC__) || __GLIBC__ * 100 + __GLIBC_MINOR__ >= 238
#define CM_HAS_STRLCPY 1
#else
#define CM_HAS_STRLCPY 0
#endif

/* From a list of one to seven types: a parameter for each, and the same as arguments. */
/* NOLINTBEGIN(bugprone-macro-parentheses): these are types. */
#define CM_EIGHTH(a, b, c, d, e, f, g, h, ...) h
#define CM_LIST_1(A) A a
#define CM_LIST_2(A, B) A a, B b
#define CM_LIST_3(A, B, C) A a, B b, C c
#define CM_LIST_4(A, B, C, D) A a, B b, C c, D d
#define CM_LIST_5(A, B, C, D, E) A a, B b, C c, D d, E e
#define CM_LIST_6(A, B, C, D, E, F) A a, B b, C c, D d, E e, F f
#define CM_LIST_7(A, B, C, D, E, F, G) A a, B b, C c, D d, E e, F f, G g
#define CM_PARAMETERS(...)                                                                         \
    (CM_EIGHTH(__VA_ARGS__, CM_LIST_7, CM_LIST_6, CM_LIST_5, CM_LIST_4, CM_LIST_3, CM_LIST_2,      \
               CM_LIST_1, )(__VA_ARGS__))
#define CM_ARGUMENTS(...)                                                                          \
    CM_EIGHTH(__VA_ARGS__, (a, b, c, d, e, f, g), (a, b, c, d, e, f), (a, b, c, d, e),             \
              (a, b, c, d), (a, b, c), (a, b), (a), )

#define BASIC FUNCTION

#ifdef CM_PREFIXED

/* This library's functions have other names, so the C library's can be called by theirs. */
#define FUNCTION(type, name, ...) type cm_real_##name(__VA_ARGS__) __asm__(#name);
#include "checked/functions.inc"
#undef FUNCTION

#else

typedef struct cm_real_functions {
#define FUNCTION(type, name, ...) type (*to_##name)(__VA_ARGS__);
#include "checked/functions.inc"
#undef FUNCTION
} cm_real_functions;

/* All NULL until the library starts, and read-only from then on. */
typedef union cm_real_page {
    cm_real_functions functions;
    _Alignas(CM_LARGEST_PAGE) char page[CM_LARGEST_PAGE];
} cm_real_page;

extern CM_HIDDEN cm_real_page cm_real;

#define FUNCTION(type, name, ...)                                                                  \
    CM_HIDDEN type cm_early_##name(__VA_ARGS__);                                                   \
    static inline type cm_real_##name CM_PARAMETERS(__VA_ARGS__)                                   \
    {                                                                                              \
        if (CM_UNLIKELY(cm_real.functions.to_##name == NULL))                                      \
            return cm_early_##name CM_ARGUMENTS(__VA_ARGS__);                                      \
        return cm_real.functions.to_##name CM_ARGUMENTS(__VA_ARGS__);                              \
    }
#include "checked/functions.inc"
#undef FUNCTION

#endif
/* NOLINTEND(bugprone-macro-parentheses) */

#undef BASIC

/* Begins the definition of the function that programs get for `name`. In C it is cm_checked_NAME,
 * so that the C library's headers promise the compiler nothing about it. With CM_PREFIXED, that is
 * also its symbol. */
#ifdef CM_PREFIXED
#define CM_CHECKED(type, name, ...) type cm_checked_##name(__VA_ARGS__)
#else
#define CM_CHECKED(type, name, ...)                                                                \
    __attribute__((visibility("default"))) type cm_checked_##name(__VA_ARGS__) __asm__(#name);     \
    type cm_checked_##name(__VA_ARGS__)
#endif

#endif
