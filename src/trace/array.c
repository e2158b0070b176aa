#include "trace/array.h"

#include <stdio.h>
#include <string.h>

enum { FIRST_CAPACITY = 8, EXIT_TROUBLE = 2 };

static void *or_exit(void *memory)
{
    if (memory == NULL) {
        fputs("coalmine: out of memory\n", stderr);
        exit(EXIT_TROUBLE);
    }
    return memory;
}

void *cm_array_grow(void *items, size_t *capacity, size_t item_size)
{
    *capacity = *capacity == 0 ? FIRST_CAPACITY : *capacity * 2;
    return or_exit(reallocarray(items, *capacity, item_size));
}

void *cm_array_zeroed(size_t count, size_t item_size)
{
    return or_exit(calloc(count > 0 ? count : 1, item_size));
}

char *cm_text_copy(const char *text, size_t length)
{
    return memcpy(cm_array_zeroed(length + 1, 1), text, length);
}
