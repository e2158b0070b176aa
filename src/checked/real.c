/* Finds the C library's functions. dlsym is the last resort: it may allocate in the middle of the
 * allocator's own start, and it discards the error that a program may be about to ask for. */
#include "checked/real.h"

#include "os/pages.h"
#include "report/report.h"
#include "stack/exports.h"

#include <dlfcn.h>
#include <stdlib.h>

cm_real_page cm_real;

static cm_function find(const char *name)
{
    cm_function found = cm_os_find_next(name);
    if (found == NULL) /* In a C library that has no GNU hash table. */
        *(void **)&found = dlsym(RTLD_NEXT, name);
    return found;
}

static cm_function require(const char *name)
{
    cm_function found = find(name);
    if (found == NULL)
        abort();
    return found;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): these are types. */

/* A call that comes before the library has started looks its function up each time. */
#define BASIC(...)
#define FUNCTION(type, name, ...)                                                                  \
    type cm_early_##name CM_PARAMETERS(__VA_ARGS__)                                                \
    {                                                                                              \
        type (*function)(__VA_ARGS__) = (type(*)(__VA_ARGS__))require(#name);                      \
        return function CM_ARGUMENTS(__VA_ARGS__);                                                 \
    }
#include "checked/functions.inc"
#undef FUNCTION
#undef BASIC

#define BASIC FUNCTION

/* The linker sends the drop-in's own calls to these. */
#define FUNCTION(type, name, ...)                                                                  \
    type cm_own_##name(__VA_ARGS__) __asm__("__wrap_" #name);                                      \
    type cm_own_##name CM_PARAMETERS(__VA_ARGS__)                                                  \
    {                                                                                              \
        return cm_real_##name CM_ARGUMENTS(__VA_ARGS__);                                           \
    }
#include "checked/functions.inc"
#undef FUNCTION

__attribute__((constructor(102))) static void find_all(void)
{
    cm_real_functions *all = &cm_real.functions;
#define FUNCTION(type, name, ...) all->to_##name = (type(*)(__VA_ARGS__))find(#name);
#include "checked/functions.inc"
#undef FUNCTION
    /* Programs that ask for memcpy@GLIBC_2.2.5 were promised that it may overlap. */
    all->to_memcpy = all->to_memmove;
    if (!cm_os_make_read_only(all, cm_align_up(sizeof *all, cm_os_page_size())))
        cm_report_notice(CM_OPTIONS, "mprotect failed, so the table of functions stays writable");
}

/* NOLINTEND(bugprone-macro-parentheses) */
