/* Stand-ins for the basic functions, until the C library's have been found. The search for those
 * needs them, and another library's IFUNC resolver may call them before the loader has relocated
 * this one, so they refer to nothing. Volatile keeps the loops from becoming calls. */
#include "checked/real.h"

typedef volatile unsigned char byte;

void *cm_early_memmove(void *to, const void *from, size_t size)
{
    bool upwards = (uintptr_t)to - (uintptr_t)from >= size;
    for (size_t done = 0; done < size; done++) {
        size_t at = upwards ? done : size - 1 - done;
        ((byte *)to)[at] = ((const byte *)from)[at];
    }
    return to;
}

void *cm_early_memcpy(void *to, const void *from, size_t size)
{
    return cm_early_memmove(to, from, size);
}

void *cm_early_memset(void *to, int value, size_t size)
{
    for (size_t at = 0; at < size; at++)
        ((byte *)to)[at] = (unsigned char)value;
    return to;
}

static int compare(const byte *left, const byte *right, size_t limit, bool strings)
{
    for (size_t at = 0; at < limit; at++) {
        if (left[at] != right[at] || (strings && left[at] == '\0'))
            return left[at] - right[at];
    }
    return 0;
}

int cm_early_memcmp(const void *left, const void *right, size_t size)
{
    return compare(left, right, size, false);
}

int cm_early_bcmp(const void *left, const void *right, size_t size)
{
    return compare(left, right, size, false);
}

int cm_early_strncmp(const char *left, const char *right, size_t limit)
{
    return compare((const byte *)left, (const byte *)right, limit, true);
}

int cm_early_strcmp(const char *left, const char *right)
{
    return cm_early_strncmp(left, right, SIZE_MAX);
}

char *cm_early_strchr(const char *text, int wanted)
{
    for (; *(const byte *)text != (unsigned char)wanted; text++) {
        if (*text == '\0')
            return NULL;
    }
    return (char *)text;
}

size_t cm_early_strlen(const char *text)
{
    return (size_t)(cm_early_strchr(text, '\0') - text);
}

char *cm_early_strrchr(const char *text, int wanted)
{
    for (size_t at = cm_early_strlen(text) + 1; at-- > 0;) {
        if (((const byte *)text)[at] == (unsigned char)wanted)
            return (char *)text + at;
    }
    return NULL;
}
