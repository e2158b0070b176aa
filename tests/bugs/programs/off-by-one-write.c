/* A histogram of 0 to `most` has only `most` buckets. */
#include <stdio.h>
#include <stdlib.h>

int scores[] = {3, 7, 10, 4, 7};
size_t most = 10;

int main(void)
{
    int *buckets = calloc(most, sizeof *buckets); /* BUG */
    for (size_t i = 0; i < sizeof scores / sizeof *scores; i++)
        buckets[scores[i]]++;
    printf("%d\n", buckets[scores[1]]);
    free(buckets);
    return 0;
}
