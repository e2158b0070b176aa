#include "malloc/leaks/hooks.h"

#include "stack/exports.h"
#include "stack/modules.h"

#include <string.h>
#include <sys/auxv.h>

__attribute__((weak, visibility("default"))) int
is_turned_off(void) __asm__("__lsan_is_turned_off");
__attribute__((weak, visibility("default"))) const char *
default_suppressions(void) __asm__("__lsan_default_suppressions");

typedef struct wanted_function {
    const char *name;
    uintptr_t *address;
} wanted_function;

static bool is_wanted(const cm_elf_symbol *symbol, const char *name, const void *context)
{
    const wanted_function *wanted = context;
    *wanted->address = symbol->st_value;
    return ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_shndx != SHN_UNDEF &&
           strcmp(name, wanted->name) == 0;
}

/* A program exports a function only if a library that it was linked with asks for it, and a
 * preloaded one never did. So its own symbol table is searched. */
static cm_function find_in_program(const char *name)
{
    cm_module program;
    cm_elf_file file;
    /* It is the loader's file if that was run by hand, with no loader of its own. */
    if (getauxval(AT_BASE) == 0 || !cm_module_at(getauxval(AT_ENTRY), &program) ||
        !cm_elf_open(&file, "/proc/thread-self/exe"))
        return NULL;
    uintptr_t address = 0;
    bool found = cm_elf_find_symbol(&file, is_wanted, &(wanted_function){name, &address}) != NULL;
    cm_elf_close(&file);
    return found ? (cm_function)(program.bias + address) : NULL;
}

bool cm_program_wants_no_leak_check(void)
{
    int (*ask)(void) = (int (*)(void))find_in_program("__lsan_is_turned_off");
    ask = ask != NULL ? ask : is_turned_off;
    return ask != NULL && ask() != 0;
}

cm_suppressions cm_program_suppressions(void)
{
    const char *(*ask)(void) =
        (const char *(*)(void))find_in_program("__lsan_default_suppressions");
    ask = ask != NULL ? ask : default_suppressions;
    const char *text = ask != NULL ? ask() : NULL;
    return (cm_suppressions){text, text != NULL ? strlen(text) : 0};
}
