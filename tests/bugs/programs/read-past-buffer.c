/* Each read is offered the whole buffer, though part of it is already full. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

size_t capacity = 64;

int main(void)
{
    static const char message[40] = "forty bytes of a request";
    int ends[2];
    if (pipe(ends) != 0)
        return 2;
    char *buffer = malloc(capacity);
    size_t used = 0;
    for (int part = 0; part < 2 && write(ends[1], message, sizeof message) > 0; part++) {
        ssize_t got = read(ends[0], buffer + used, capacity); /* BUG */
        used += got > 0 ? (size_t)got : 0;
    }
    printf("%zu\n", used);
    free(buffer);
    return 0;
}
