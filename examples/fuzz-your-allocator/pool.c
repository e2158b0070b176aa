#include "pool.h"

#include <stdbool.h>

typedef struct chunk {
    _Alignas(max_align_t) size_t units; /* Of sizeof(chunk), with this header. */
    bool used;
} chunk;

static chunk *first;
static chunk *end;

void pool_init(void *memory, size_t size)
{
    first = memory;
    end = first + size / sizeof(chunk);
    *first = (chunk){.units = (size_t)(end - first)};
}

void *pool_alloc(size_t size)
{
    size_t units = 2 + size / sizeof(chunk);
    for (chunk *at = first; at < end; at += at->units) {
        if (at->used || at->units < units)
            continue;
        if (at->units > units)
            at[units] = (chunk){.units = at->units - units};
        *at = (chunk){.units = units, .used = true};
        return at + 1;
    }
    return NULL;
}

void pool_free(void *block)
{
    if (block == NULL)
        return;
    chunk *freed = (chunk *)block - 1;
    freed->used = false;
    for (chunk *at = first; at < freed; at += at->units) {
        if (at + at->units == freed && !at->used) {
            at->units += freed->units;
            freed = at;
        }
    }
    chunk *next = freed + freed->units;
    if (next == end || next->used)
        return;
    freed->units += next->units;
    /* The bug: the chunk after the next one is merged too, without a look at `used`. */
    next = freed + freed->units;
    if (next != end)
        freed->units += next->units;
}
