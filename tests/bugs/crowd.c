/* Linked into a program, this gives it a heap of CROWD live blocks before main: 64 allocation
 * sites, each of them hot, and every fourth block freed again. */
#include <stdlib.h>

typedef struct resident {
    struct resident *next;
} resident;

resident *crowd;

/* Each path of six turns is a stack, and so a site, of its own. */
static __attribute__((noinline)) resident *allocate(unsigned path, unsigned turns, size_t size)
{
    static volatile unsigned lefts;
    static volatile unsigned rights;
    if (turns == 0)
        return malloc(size);
    resident *block = NULL;
    if (path % 2 == 0) {
        block = allocate(path / 2, turns - 1, size);
        lefts++;
    } else {
        block = allocate(path / 2, turns - 1, size);
        rights++;
    }
    return block;
}

__attribute__((constructor)) static void gather(void)
{
    const char *wanted = getenv("CROWD");
    unsigned long count = wanted != NULL ? strtoul(wanted, NULL, 10) : 0;
    for (unsigned i = 0; count > 0; i++) {
        resident *block = allocate(i / 4, 6, sizeof *block + i % 11 * sizeof *block);
        if (i % 4 == 3) {
            free(block);
            continue;
        }
        block->next = crowd;
        crowd = block;
        count--;
    }
}
