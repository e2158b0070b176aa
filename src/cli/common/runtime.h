/* Frames that say nothing about who wanted a block. */
#ifndef COALMINE_CLI_COMMON_RUNTIME_H
#define COALMINE_CLI_COMMON_RUNTIME_H

#include <stdbool.h>

/* Whether a call is in the library of C, C++ or Rust, in a system header, or in a wrapper such as
 * xmalloc. `module` is without its folder. What is not known is empty. */
bool cli_is_in_runtime(const char *function, const char *file, const char *module);

#endif
