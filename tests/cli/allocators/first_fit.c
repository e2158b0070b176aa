/* A sound first-fit heap in a pool. fuzz_test.py makes its bugs and its variants by editing it. */
#include <stdint.h>
#include <string.h>

typedef struct chunk {
    uint32_t size; /* With this header. */
    uint32_t used;
    uint64_t asked;
} chunk;

static _Alignas(16) char pool[1 << 20];

static chunk *after(chunk *at)
{
    return (chunk *)((char *)at + at->size);
}

void *my_malloc(size_t size)
{
    chunk *end = (chunk *)(pool + sizeof pool);
    chunk *at = (chunk *)pool;
    if (at->size == 0)
        at->size = sizeof pool;
    if (size > sizeof pool)
        return NULL;
    uint32_t needed = sizeof(chunk) + ((size + 15) & -16);
    for (; at < end; at = after(at)) {
        while (!at->used && after(at) < end && !after(at)->used)
            at->size += after(at)->size;
        if (at->used || at->size < needed)
            continue;
        if (at->size < needed + sizeof(chunk))
            needed = at->size;
        else
            *(chunk *)((char *)at + needed) = (chunk){at->size - needed, 0, 0};
        *at = (chunk){needed, 1, size};
        return at + 1;
    }
    return NULL;
}

void my_free(void *block)
{
    if (block != NULL)
        ((chunk *)block)[-1].used = 0;
}

void *my_calloc(size_t count, size_t size)
{
    if (size != 0 && count > SIZE_MAX / size)
        return NULL;
    void *block = my_malloc(count * size);
    return block != NULL ? memset(block, 0, count * size) : NULL;
}

void *my_realloc(void *old, size_t size)
{
    if (old == NULL)
        return my_malloc(size);
    size_t had = ((chunk *)old)[-1].asked;
    void *block = my_malloc(size);
    if (block == NULL)
        return NULL;
    memcpy(block, old, had < size ? had : size);
    my_free(old);
    return block;
}
