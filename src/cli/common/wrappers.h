/* Functions such as xmalloc, which say nothing about who wanted a block. */
#ifndef COALMINE_CLI_COMMON_WRAPPERS_H
#define COALMINE_CLI_COMMON_WRAPPERS_H

#include <stdbool.h>

bool cli_is_malloc_wrapper(const char *function);

#endif
