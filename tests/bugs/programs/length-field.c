/* An echo request is answered with as many bytes as it claims to have. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

unsigned char wire[] = {1, 0, 6, 'h', 'e', 'l', 'l', 'o'};
size_t wire_size = sizeof wire;

__attribute__((noinline)) void answer(const unsigned char *request)
{
    size_t size = (size_t)request[1] << 8 | request[2];
    unsigned char *reply = malloc(size + 3);
    reply[0] = 2;
    memcpy(reply + 1, request + 1, 2);
    memcpy(reply + 3, request + 3, size); /* BUG */
    fwrite(reply, 1, size + 3, stdout);
    free(reply);
}

int main(void)
{
    unsigned char *request = malloc(wire_size);
    memcpy(request, wire, wire_size);
    answer(request);
    free(request);
    return 0;
}
