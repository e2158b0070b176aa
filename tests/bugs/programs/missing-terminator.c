/* strncpy fills the buffer, and leaves no room for the zero. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *line = "timeout=30";

int main(void)
{
    size_t length = strcspn(line, "=");
    char *key = malloc(length);
    strncpy(key, line, length);
    printf("the key has %zu letters\n", strlen(key)); /* BUG */
    free(key);
    return 0;
}
