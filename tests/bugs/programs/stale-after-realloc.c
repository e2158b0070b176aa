/* A pointer to an element is kept while the array grows. */
#include <stdio.h>
#include <stdlib.h>

struct symbol {
    long value;
    long uses;
};

struct symbol *symbols;
size_t count, capacity;

static struct symbol *define(long value)
{
    if (count == capacity) {
        capacity = capacity != 0 ? 2 * capacity : 4;
        symbols = realloc(symbols, capacity * sizeof *symbols);
    }
    symbols[count] = (struct symbol){value, 0};
    return &symbols[count++];
}

int main(int argc, char **argv)
{
    struct symbol *entry = define(0x400000);
    for (int i = 0; i < 40 * argc; i++)
        define(i);
    printf("%s starts at %lx\n", argv[0], entry->value); /* BUG */
    return 0;
}
