#include "cli/common/runtime.h"

#include <string.h>
#include <strings.h>

static bool starts_with_any(const char *text, const char *const *prefixes)
{
    while (*prefixes != NULL && strncmp(text, *prefixes, strlen(*prefixes)) != 0)
        prefixes++;
    return *prefixes != NULL;
}

/* Past the return type that the name of a template's instance begins with. */
static const char *qualified_name_in(const char *function)
{
    const char *name = function;
    int depth = 0;
    for (const char *at = function; *at != '\0' && (*at != '(' || depth > 0); at++) {
        if (depth == 0 && strncmp(at, "operator", strlen("operator")) == 0)
            break;
        depth += (*at == '<') - (*at == '>');
        name = *at == ' ' && depth == 0 ? at + 1 : name;
    }
    return name;
}

static bool is_malloc_wrapper(const char *function)
{
    static const char *const prefixes[] = {
        "",         "x",       "xn",         "z",          "ztry",        "g_",  "g_try_",
        "CRYPTO_",  "PyMem_",  "PyMem_Raw",  "_PyMem_Raw", "PyObject_",   "av_", "_PyObject_",
        "sqlite3_", "sqlite3", "sqlite3Mem", "ruby_x",     "Perl_safesys"};
    static const char *const calls[] = {"malloc", "calloc",  "realloc", "zalloc",
                                        "strdup", "strndup", "memdup"};
    static const char *const suffixes[] = {"", "0", "64", "_n", "0_n", "_num", "_usable", "array"};
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++) {
        if (strncmp(function, prefixes[i], strlen(prefixes[i])) != 0)
            continue;
        const char *call = function + strlen(prefixes[i]);
        for (size_t j = 0; j < sizeof calls / sizeof *calls; j++) {
            if (strncasecmp(call, calls[j], strlen(calls[j])) != 0)
                continue;
            for (size_t k = 0; k < sizeof suffixes / sizeof *suffixes; k++)
                if (strcmp(call + strlen(calls[j]), suffixes[k]) == 0)
                    return true;
        }
    }
    return false;
}

bool cli_is_in_runtime(const char *function, const char *file, const char *module)
{
    static const char *const libraries[] = {"libc.so", "libc-2.",      "libstdc++", "libc++",
                                            "ld-",     "libcoalmine-", NULL};
    static const char *const of_cxx[] = {"std::", "__gnu_cxx::", "operator new", NULL};
    static const char *const of_rust[] = {"alloc::", "core::", "__rust_", "__rdl_", NULL};
    const char *name = qualified_name_in(function);
    /* A C++ program may have a namespace called core. Its names end in parameters. */
    bool is_rusts = starts_with_any(name, of_rust) && strchr(name, '(') == NULL;
    return starts_with_any(module, libraries) || is_malloc_wrapper(function) ||
           strstr(file, "/include/c++/") != NULL ||
           strncmp(file, "/usr/include/", strlen("/usr/include/")) == 0 ||
           starts_with_any(name, of_cxx) || is_rusts;
}
