/* Arranges for the programs that the command starts to load one of Coalmine's libraries. */
#ifndef COALMINE_CLI_COMMON_PRELOAD_H
#define COALMINE_CLI_COMMON_PRELOAD_H

#include <stdbool.h>

/* Puts `library`, such as "libcoalmine-malloc.so", at the front of LD_PRELOAD. */
bool run_preload(const char *library);

#endif
