#include "cli/shell/actions.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "cli/common/message.h"
#include "cli/common/parse.h"
#include "cli/shell/map.h"
#include "cli/shell/report.h"

/* ASCII, so it never equals a byte of a tail canary. */
enum { DEFAULT_BYTE = 'A', DEFAULT_DUMP_BYTES = 64 };

typedef struct pointer_argument {
    char *pointer;
    size_t address;
    const shell_variable *variable; /* If the argument is a name and no more. */
} pointer_argument;

static bool read_size(const shell_statement *statement, size_t index, size_t *size)
{
    const char *text = statement->arguments[index];
    return cli_parse_size(text, size) ||
           shell_refuse(statement, "'%s' is not a size such as 24, 0x40 or 2K", text);
}

static bool read_pointer(const shell_sandbox *sandbox, const shell_statement *statement,
                         size_t index, pointer_argument *argument)
{
    const char *text = statement->arguments[index];
    const char *sign = text + strcspn(text, "+-");
    char base[SHELL_LINE_LIMIT + 1];
    snprintf(base, sizeof base, "%.*s", (int)(sign - text), text);

    *argument = (pointer_argument){0};
    if (strcasecmp(text, "null") == 0)
        return true;
    const shell_variable *variable = shell_names_find(&sandbox->names, base);
    size_t offset = 0;
    if (variable == NULL && shell_is_name(base))
        return shell_refuse(statement, "no block is called '%s'; 'map' lists them", base);
    if ((variable == NULL && !cli_parse_size(base, &argument->address)) ||
        (*sign != '\0' && !cli_parse_size(sign + 1, &offset)))
        return shell_refuse(statement, "'%s' is not a pointer such as a, a+8 or 0x120", text);

    if (variable != NULL)
        argument->address = shell_address_of(sandbox, variable->pointer);
    argument->address += *sign == '-' ? -offset : offset;
    argument->pointer = shell_pointer_at(sandbox, argument->address);
    argument->variable = *sign == '\0' ? variable : NULL;
    return true;
}

/* Names and prints the result of a request. `name` may be NULL. */
static bool announce(shell_sandbox *sandbox, const char *name, char *block, size_t size)
{
    if (block == NULL) {
        printf("NULL: no run fits; the largest block that would is %zu bytes\n",
               cm_stats(sandbox->heap).largest_block);
        return true;
    }
    char invented[SHELL_NAME_CAPACITY];
    if (name == NULL) {
        shell_names_invent(&sandbox->names, invented);
        name = invented;
    }
    printf("%s = " SHELL_ADDRESS " (%zu byte%s)\n", name, shell_address_of(sandbox, block), size,
           cli_plural(size));
    shell_names_bind(&sandbox->names, name, block, size);
    return true;
}

bool shell_alloc(shell_sandbox *sandbox, const shell_statement *statement)
{
    size_t size = 0;
    return read_size(statement, 0, &size) &&
           announce(sandbox, statement->target, cm_alloc(sandbox->heap, size), size);
}

bool shell_calloc(shell_sandbox *sandbox, const shell_statement *statement)
{
    size_t count = 0;
    size_t size = 0;
    return read_size(statement, 0, &count) && read_size(statement, 1, &size) &&
           announce(sandbox, statement->target, cm_calloc(sandbox->heap, count, size),
                    count * size);
}

bool shell_aligned(shell_sandbox *sandbox, const shell_statement *statement)
{
    size_t alignment = 0;
    size_t size = 0;
    if (!read_size(statement, 0, &alignment) || !read_size(statement, 1, &size))
        return false;
    if (alignment == 0 || (alignment & (alignment - 1)) != 0)
        return shell_refuse(statement, "the alignment %zu is not a power of two", alignment);
    return announce(sandbox, statement->target, cm_aligned_alloc(sandbox->heap, alignment, size),
                    size);
}

static void print_freed(const shell_sandbox *sandbox, const pointer_argument *freed)
{
    const char *owner = shell_name_of(&sandbox->names, freed->pointer);
    printf("freed %s", owner);
    if (freed->variable != NULL && strcmp(freed->variable->name, owner) != 0)
        printf(", which is where %s points", freed->variable->name);
    putchar('\n');
}

bool shell_realloc(shell_sandbox *sandbox, const shell_statement *statement)
{
    pointer_argument old;
    size_t size = 0;
    if (!read_pointer(sandbox, statement, 0, &old) || !read_size(statement, 1, &size))
        return false;

    /* A damaged block that leaves the quarantine is a fault too, but does not stop the call. */
    size_t faults = sandbox->faults;
    size_t failures = cm_stats(sandbox->heap).failed_requests;
    char *block = cm_realloc(sandbox->heap, old.pointer, size);
    if (block == NULL && cm_stats(sandbox->heap).failed_requests == failures) {
        if (sandbox->faults == faults)
            print_freed(sandbox, &old);
        return true;
    }
    const char *name = statement->target;
    if (name == NULL && old.pointer != NULL)
        name =
            old.variable != NULL ? old.variable->name : shell_name_of(&sandbox->names, old.pointer);
    if (block != NULL && old.pointer != NULL)
        printf(block == old.pointer ? "in place: " : "moved from " SHELL_ADDRESS ": ", old.address);
    return announce(sandbox, name, block, size);
}

/* Reads every argument before it acts on any, so that a typo changes nothing. */
static bool for_each_pointer(shell_sandbox *sandbox, const shell_statement *statement,
                             void (*act)(shell_sandbox *, const pointer_argument *))
{
    pointer_argument arguments[SHELL_WORD_LIMIT];
    size_t count = statement->count;
    for (size_t i = 0; i < count; i++) {
        if (!read_pointer(sandbox, statement, i, &arguments[i]))
            return false;
    }
    for (size_t i = 0; i < count; i++) {
        if (arguments[i].pointer == NULL)
            puts("NULL is ignored");
        else
            act(sandbox, &arguments[i]);
    }
    return true;
}

static void free_one(shell_sandbox *sandbox, const pointer_argument *argument)
{
    bool was_live = cm_block_of(sandbox->heap, argument->pointer) == argument->pointer;
    cm_free(sandbox->heap, argument->pointer);
    if (was_live && cm_block_of(sandbox->heap, argument->pointer) == NULL)
        print_freed(sandbox, argument);
}

bool shell_free(shell_sandbox *sandbox, const shell_statement *statement)
{
    return for_each_pointer(sandbox, statement, free_one);
}

static void print_size(shell_sandbox *sandbox, const pointer_argument *argument)
{
    size_t faults = sandbox->faults;
    size_t size = cm_size(sandbox->heap, argument->pointer);
    if (sandbox->faults == faults)
        printf("%s has %zu byte%s\n", shell_name_of(&sandbox->names, argument->pointer), size,
               cli_plural(size));
}

bool shell_size(shell_sandbox *sandbox, const shell_statement *statement)
{
    return for_each_pointer(sandbox, statement, print_size);
}

static void mark_one(shell_sandbox *sandbox, const pointer_argument *argument)
{
    size_t faults = sandbox->faults;
    bool is_new = cm_mark(sandbox->heap, argument->pointer);
    if (sandbox->faults == faults)
        printf(is_new ? "marked %s\n" : "%s was marked already\n",
               shell_name_of(&sandbox->names, argument->pointer));
}

bool shell_mark(shell_sandbox *sandbox, const shell_statement *statement)
{
    return for_each_pointer(sandbox, statement, mark_one);
}

static bool require_inside(const shell_sandbox *sandbox, const shell_statement *statement,
                           size_t address, size_t count)
{
    return shell_sandbox_holds(sandbox, address, count) ||
           shell_refuse(statement,
                        "that reaches outside the zones, which run from " SHELL_ADDRESS
                        " to " SHELL_ADDRESS,
                        sandbox->begin, sandbox->end - 1);
}

bool shell_write(shell_sandbox *sandbox, const shell_statement *statement)
{
    pointer_argument to;
    if (!read_pointer(sandbox, statement, 0, &to))
        return false;

    bool is_text = statement->count > 1 && statement->arguments[1][0] == '"';
    const char *text = is_text ? statement->arguments[1] + 1 : "";
    size_t count = to.variable != NULL ? to.variable->size : 1;
    uint64_t byte = DEFAULT_BYTE;
    if (is_text)
        count = strlen(text) + 1;
    else if (statement->count > 1 && !read_size(statement, 1, &count))
        return false;
    if (statement->count > 2 && is_text)
        return shell_refuse(statement, "nothing may follow the text");
    if (statement->count > 2 &&
        (!cli_parse_number(statement->arguments[2], &byte) || byte > UCHAR_MAX))
        return shell_refuse(statement, "'%s' is not a byte from 0 to 255", statement->arguments[2]);
    if (!require_inside(sandbox, statement, to.address, count))
        return false;

    for (size_t i = 0; i < count; i++)
        shell_poke(sandbox, to.address + i, is_text ? (unsigned char)text[i] : (unsigned char)byte);
    printf("wrote %zu byte%s at " SHELL_ADDRESS "\n", count, cli_plural(count), to.address);
    return true;
}

bool shell_dump(shell_sandbox *sandbox, const shell_statement *statement)
{
    pointer_argument from;
    size_t count = 1;
    if (!read_pointer(sandbox, statement, 0, &from) ||
        (statement->count > 1 && !read_size(statement, 1, &count)) ||
        !require_inside(sandbox, statement, from.address, count))
        return false;

    if (statement->count == 1 && from.variable != NULL) {
        from.address -= CM_HEADER_SIZE;
        count = (CM_HEADER_SIZE + from.variable->size) / CM_GRANULE * CM_GRANULE + CM_GRANULE;
    } else if (statement->count == 1) {
        count = DEFAULT_DUMP_BYTES;
    }
    shell_print_bytes(sandbox, from.address, from.address + count);
    return true;
}

static void print_swept(void *block, size_t size, void *context)
{
    const shell_sandbox *sandbox = context;
    printf("freed %s (%zu byte%s)\n", shell_name_of(&sandbox->names, block), size,
           cli_plural(size));
}

bool shell_sweep(shell_sandbox *sandbox, const shell_statement *statement)
{
    (void)statement;
    size_t freed = cm_sweep(sandbox->heap, print_swept, sandbox);
    printf("swept %zu block%s\n", freed, cli_plural(freed));
    return true;
}

bool shell_flush(shell_sandbox *sandbox, const shell_statement *statement)
{
    (void)statement;
    cm_flush_quarantine(sandbox->heap);
    puts(sandbox->config.quarantine > 0 ? "the quarantine is empty"
                                        : "there is no quarantine; start with --quarantine N");
    return true;
}

bool shell_fit(shell_sandbox *sandbox, const shell_statement *statement)
{
    if (statement->count > 0 && !cli_parse_fit(statement->arguments[0], &sandbox->config.fit))
        return shell_refuse(statement, "the fit is first, best or worst, not '%s'",
                            statement->arguments[0]);
    cm_set_fit(sandbox->heap, sandbox->config.fit, NULL);
    printf("%s fit\n", cli_fit_name(sandbox->config.fit));
    return true;
}

bool shell_check(shell_sandbox *sandbox, const shell_statement *statement)
{
    (void)statement;
    cm_fault damage;
    if (cm_find_damage(sandbox->heap, &damage))
        shell_print_fault(sandbox, &damage);
    else
        puts("the heap is intact");
    return true;
}

bool shell_map(shell_sandbox *sandbox, const shell_statement *statement)
{
    (void)statement;
    shell_print_map(sandbox);
    return true;
}

bool shell_stats(shell_sandbox *sandbox, const shell_statement *statement)
{
    (void)statement;
    shell_print_stats(sandbox);
    return true;
}

bool shell_reset(shell_sandbox *sandbox, const shell_statement *statement)
{
    (void)statement;
    puts("the heap is empty");
    return shell_sandbox_reset(sandbox);
}
