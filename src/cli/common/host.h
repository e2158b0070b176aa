/* The command's end of record/watch/shared_memory.h. */
#ifndef COALMINE_CLI_COMMON_HOST_H
#define COALMINE_CLI_COMMON_HOST_H

#include "record/watch/shared_memory.h"

#include <stdbool.h>

/* It lasts as long as the command. */
typedef struct cli_host {
    void *memory; /* The proof, and then zeroes. */
    int file;
    int door; /* Call cli_host_answer when this has something to read. */
    cm_secret password;
} cli_host;

/* Invites later children through `variable`. Keeps the cause of a failure in errno. */
bool cli_host_open(cli_host *host, const char *variable, size_t size);

/* Never waits. */
void cli_host_answer(const cli_host *host);

#endif
