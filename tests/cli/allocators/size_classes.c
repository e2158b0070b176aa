/* Sound heaps that keep freed memory for its size, in front of first_fit.c. Blocks up to LIMIT
 * bytes are cut from slabs of SLAB bytes, and neither ever goes back. With BORROWS, a class that
 * can get no more takes a larger one's block. */
#include "first_fit.c"

typedef struct header {
    size_t class_size; /* 0 for a block that goes straight back. */
    struct header *next;
} header;

static header *lists[32];

static void refill(size_t class_size)
{
    size_t each = sizeof(header) + class_size;
    size_t count = SLAB > each ? SLAB / each : 1;
    char *slab = my_malloc(count * each);
    for (size_t i = 0; slab != NULL && i < count; i++) {
        header *made = (header *)(slab + i * each);
        *made = (header){class_size, lists[__builtin_ctzl(class_size)]};
        lists[__builtin_ctzl(class_size)] = made;
    }
}

void *class_malloc(size_t size)
{
    if (size > LIMIT) {
        header *large = size < sizeof pool ? my_malloc(sizeof(header) + size) : NULL;
        return large != NULL ? (header *)memset(large, 0, sizeof *large) + 1 : NULL;
    }
    int rank = 4;
    while ((size_t)1 << rank < size)
        rank++;
    if (lists[rank] == NULL)
        refill((size_t)1 << rank);
    while (BORROWS && lists[rank] == NULL && rank < 31)
        rank++;
    header *taken = lists[rank];
    if (taken == NULL)
        return NULL;
    lists[rank] = taken->next;
    return taken + 1;
}

void class_free(void *block)
{
    header *freed = block != NULL ? (header *)block - 1 : NULL;
    if (freed == NULL || freed->class_size == 0) {
        my_free(freed);
        return;
    }
    freed->next = lists[__builtin_ctzl(freed->class_size)];
    lists[__builtin_ctzl(freed->class_size)] = freed;
}
