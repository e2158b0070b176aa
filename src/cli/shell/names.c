#include "cli/shell/names.h"

#include <ctype.h>
#include <search.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/message.h"

enum { LETTERS = 'z' - 'a' + 1 };

static int compare_names(const void *left, const void *right)
{
    return strcmp(((const shell_variable *)left)->name, ((const shell_variable *)right)->name);
}

static int compare_pointers(const void *left, const void *right)
{
    uintptr_t first = (uintptr_t)((const shell_variable *)left)->pointer;
    uintptr_t second = (uintptr_t)((const shell_variable *)right)->pointer;
    return (first > second) - (first < second);
}

/* Stores a copy of `variable`, in place of the one that compares equal. */
static void store(void **tree, const shell_variable *variable,
                  int (*compare)(const void *, const void *))
{
    shell_variable **entry = tsearch(variable, tree, compare);
    if (entry != NULL && *entry == variable)
        *entry = malloc(sizeof **entry);
    if (entry == NULL || *entry == NULL)
        exit(cli_error("out of memory"));
    **entry = *variable;
}

bool shell_is_name(const char *text)
{
    size_t length = 0;
    while (isalnum((unsigned char)text[length]) || text[length] == '_')
        length++;
    return length > 0 && length < SHELL_NAME_CAPACITY && text[length] == '\0' &&
           !isdigit((unsigned char)text[0]);
}

void shell_names_invent(shell_names *names, char name[SHELL_NAME_CAPACITY])
{
    do {
        size_t length = 0;
        for (size_t rest = ++names->invented; rest > 0; rest = (rest - 1) / LETTERS) {
            memmove(name + 1, name, length++);
            name[0] = (char)('a' + (rest - 1) % LETTERS);
        }
        name[length] = '\0';
    } while (shell_names_find(names, name) != NULL);
}

void shell_names_bind(shell_names *names, const char *name, char *pointer, size_t size)
{
    shell_variable variable = {.size = size};
    variable.pointer = pointer;
    snprintf(variable.name, sizeof variable.name, "%s", name);
    store(&names->by_name, &variable, compare_names);
    store(&names->by_pointer, &variable, compare_pointers);
}

const shell_variable *shell_names_find(const shell_names *names, const char *name)
{
    shell_variable key = {0};
    if (snprintf(key.name, sizeof key.name, "%s", name) >= SHELL_NAME_CAPACITY)
        return NULL;
    shell_variable *const *entry = tfind(&key, &names->by_name, compare_names);
    return entry != NULL ? *entry : NULL;
}

const char *shell_name_of(const shell_names *names, const void *pointer)
{
    shell_variable key = {.pointer = (char *)pointer};
    shell_variable *const *entry = tfind(&key, &names->by_pointer, compare_pointers);
    return entry != NULL ? (*entry)->name : "?";
}

void shell_names_clear(shell_names *names)
{
    tdestroy(names->by_name, free);
    tdestroy(names->by_pointer, free);
    *names = (shell_names){0};
}
