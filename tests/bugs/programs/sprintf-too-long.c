/* The size of a path leaves out the slash. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *folder = "/var/spool/jobs", *name = "0001.job";

int main(void)
{
    char *path = malloc(strlen(folder) + strlen(name) + 1);
    sprintf(path, "%s/%s", folder, name); /* BUG */
    puts(path);
    free(path);
    return 0;
}
