/* A lexer looks one character ahead of the end of its input. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *source = "width = 3 /";

int main(void)
{
    size_t size = strlen(source);
    char *text = memcpy(malloc(size), source, size);
    int comments = 0;
    for (size_t at = 0; at < size; at++) {
        if (text[at] == '/' && text[at + 1] == '/') /* BUG */
            comments++;
    }
    printf("%d\n", comments);
    free(text);
    return 0;
}
