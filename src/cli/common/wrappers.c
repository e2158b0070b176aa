#include "cli/common/wrappers.h"

#include <string.h>

bool cli_is_malloc_wrapper(const char *function)
{
    static const char *const prefixes[] = {"", "x", "z", "g_", "CRYPTO_"};
    static const char *const calls[] = {"malloc", "calloc",  "realloc",
                                        "strdup", "malloc0", "zalloc"};
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++) {
        size_t length = strlen(prefixes[i]);
        for (size_t j = 0; j < sizeof calls / sizeof *calls; j++)
            if (strncmp(function, prefixes[i], length) == 0 &&
                strcmp(function + length, calls[j]) == 0)
                return true;
    }
    return false;
}
