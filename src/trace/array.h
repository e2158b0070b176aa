/* Arrays that grow. Running out of memory ends the program with a message. */
#ifndef COALMINE_TRACE_ARRAY_H
#define COALMINE_TRACE_ARRAY_H

#include <stddef.h>
#include <stdlib.h>

/* Start from {0}. */
#define CM_ARRAY(type)                                                                             \
    struct {                                                                                       \
        type *items; /* NOLINT(bugprone-macro-parentheses): a type takes none. */                  \
        size_t count, capacity;                                                                    \
    }

/* Appends an element. Pointers into the array do not survive it. */
#define CM_PUSH(array, ...)                                                                        \
    do {                                                                                           \
        if ((array).count == (array).capacity)                                                     \
            (array).items =                                                                        \
                cm_array_grow((array).items, &(array).capacity, sizeof *(array).items);            \
        (array).items[(array).count] = __VA_ARGS__;                                                \
        (array).count++;                                                                           \
    } while (0)

#define CM_CLEAR(array)                                                                            \
    do {                                                                                           \
        free((array).items);                                                                       \
        (array).items = NULL;                                                                      \
        (array).count = (array).capacity = 0;                                                      \
    } while (0)

__attribute__((returns_nonnull)) void *cm_array_grow(void *items, size_t *capacity,
                                                     size_t item_size);
__attribute__((returns_nonnull)) void *cm_array_zeroed(size_t count, size_t item_size);

/* The first `length` characters, as a string to free. */
__attribute__((returns_nonnull)) char *cm_text_copy(const char *text, size_t length);

#endif
