/* Trimming looks at the last character of a line that has none. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *input = "";

int main(void)
{
    char *line = strdup(input);
    size_t length = strlen(line);
    if (line[length - 1] == '\n') /* BUG */
        line[length - 1] = '\0';
    puts(line);
    free(line);
    return 0;
}
