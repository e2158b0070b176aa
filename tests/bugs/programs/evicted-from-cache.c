/* An entry is used after a later insertion has evicted it. Its site has made 100,000 blocks. */
#include <stdio.h>
#include <stdlib.h>

struct entry {
    long key;
    long value;
};

struct entry *cache[64];

__attribute__((noinline)) struct entry *look_up(long key)
{
    struct entry **slot = &cache[key % 64];
    if (*slot == NULL || (*slot)->key != key) {
        struct entry *fresh = malloc(sizeof *fresh);
        *fresh = (struct entry){key, key * key};
        free(*slot);
        *slot = fresh;
    }
    return *slot;
}

int main(void)
{
    long total = 0;
    for (long key = 0; key < 100000; key++) {
        struct entry *left = look_up(key);
        struct entry *right = look_up(key == 99999 ? key + 64 : key);
        total ^= left->value ^ right->value; /* BUG */
    }
    printf("%ld\n", total);
    return 0;
}
