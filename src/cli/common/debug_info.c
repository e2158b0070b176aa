#include "cli/common/debug_info.h"

#ifdef HAVE_LIBDW

#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MAX_OPEN_FILES = 64 };

struct run_debug_file {
    run_debug_file *next;
    struct stat identity; /* Not the path: a build may put a new program there. */
    Dwfl *session;
    Dwfl_Module *module; /* NULL if libdw cannot read the file. */
};

void run_debug_info_close(run_debug_file *files)
{
    while (files != NULL) {
        run_debug_file *next = files->next;
        dwfl_end(files->session);
        free(files);
        files = next;
    }
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino &&
           a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

static Dwfl_Module *module_of(run_debug_file **files, const char *path)
{
    static const Dwfl_Callbacks callbacks = {.find_elf = dwfl_build_id_find_elf,
                                             .find_debuginfo = dwfl_standard_find_debuginfo};
    struct stat identity;
    if (stat(path, &identity) != 0 || !S_ISREG(identity.st_mode))
        return NULL;
    size_t count = 0;
    for (const run_debug_file *file = *files; file != NULL; file = file->next, count++)
        if (is_same_file(&file->identity, &identity))
            return file->module;
    if (count == MAX_OPEN_FILES) {
        run_debug_info_close(*files);
        *files = NULL;
    }
    run_debug_file *file = malloc(sizeof *file);
    if (file == NULL)
        return NULL;
    /* The reporting process is waiting, so nothing is fetched from the network. */
    unsetenv("DEBUGINFOD_URLS");
    *file = (run_debug_file){*files, identity, dwfl_begin(&callbacks), NULL};
    *files = file;
    if (file->session != NULL) {
        file->module = dwfl_report_elf(file->session, path, path, -1, 0, true);
        dwfl_report_end(file->session, NULL, NULL);
    }
    return file->module;
}

/* clang leaves out the table that libdw's own search relies on. */
static Dwarf_Die *unit_at(Dwfl_Module *module, Dwarf_Addr address, Dwarf_Addr *bias)
{
    Dwarf_Die *unit = dwfl_module_addrdie(module, address, bias);
    if (unit != NULL && dwarf_haspc(unit, address - *bias) > 0)
        return unit;
    for (unit = NULL; (unit = dwfl_module_nextcu(module, unit, bias)) != NULL;)
        if (dwarf_haspc(unit, address - *bias) > 0)
            return unit;
    return NULL;
}

static const char *string_of(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(entry, name, &attribute));
}

static Dwarf_Word number_of(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;
    Dwarf_Word number = 0;
    return dwarf_formudata(dwarf_attr(entry, name, &attribute), &number) == 0 ? number : 0;
}

static void set_function(cm_source_place *source, const char *name)
{
    if (name != NULL) /* Without a symbol's version. */
        snprintf(source->function, sizeof source->function, "%.*s", (int)strcspn(name, "@"), name);
}

static void name_after(cm_source_place *source, Dwarf_Die *function)
{
    /* Only a mangled linkage name says more than the plain one. */
    const char *linkage = string_of(function, DW_AT_linkage_name);
    bool mangled = linkage != NULL && strncmp(linkage, "_Z", 2) == 0;
    set_function(source, mangled ? linkage : string_of(function, DW_AT_name));
}

/* gcc gives a C++ function that is local to its file no linkage name, but its symbol has one. */
static void qualify(cm_source_place *source, Dwfl_Module *module, Dwarf_Addr address)
{
    const char *symbol = dwfl_module_addrname(module, address);
    if (symbol != NULL && strncmp(symbol, "_Z", 2) == 0) /* Without ".cold" and the like. */
        snprintf(source->function, sizeof source->function, "%.*s", (int)strcspn(symbol, ".@"),
                 symbol);
}

static bool is_cxx(Dwarf_Die *unit)
{
    int language = dwarf_srclang(unit);
    return language == DW_LANG_C_plus_plus || language == DW_LANG_C_plus_plus_11 ||
           language == DW_LANG_C_plus_plus_14;
}

static void set_position(cm_source_place *source, Dwarf_Die *unit, const char *file, uint32_t line)
{
    const char *folder = string_of(unit, DW_AT_comp_dir);
    if (file == NULL || line == 0)
        return;
    bool join = file[0] != '/' && folder != NULL && folder[0] == '/';
    file += join && strncmp(file, "./", 2) == 0 ? 2 : 0;
    snprintf(source->file, sizeof source->file, "%s%s%s", join ? folder : "", join ? "/" : "",
             file);
    source->line = line;
}

static void set_call_position(cm_source_place *source, Dwarf_Die *unit, Dwarf_Die *inlined)
{
    Dwarf_Files *files = NULL;
    if (dwarf_getsrcfiles(unit, &files, NULL) == 0)
        set_position(source, unit,
                     dwarf_filesrc(files, number_of(inlined, DW_AT_call_file), NULL, NULL),
                     (uint32_t)number_of(inlined, DW_AT_call_line));
}

typedef struct function_search {
    Dwarf_Addr address;
    Dwarf_Die found;
} function_search;

static int match_function(Dwarf_Die *function, void *context)
{
    function_search *search = context;
    search->found = *function;
    return dwarf_haspc(function, search->address) > 0 ? DWARF_CB_ABORT : DWARF_CB_OK;
}

/* Moves `scope` to its child that covers `address`. */
static bool descend(Dwarf_Die *scope, Dwarf_Addr address)
{
    Dwarf_Die child;
    for (int end = dwarf_child(scope, &child); end == 0; end = dwarf_siblingof(&child, &child)) {
        if (dwarf_haspc(&child, address) > 0) {
            *scope = child;
            return true;
        }
    }
    return false;
}

/* Under -gsplit-dwarf a unit is a skeleton with the lines, and its functions are in a .dwo file. */
static Dwarf_Die with_functions(Dwarf_Die *unit)
{
    uint8_t type = 0;
    Dwarf_Die split;
    bool is_split = dwarf_cu_info(unit->cu, NULL, &type, NULL, &split, NULL, NULL, NULL) == 0 &&
                    type == DW_UT_skeleton && split.addr != NULL;
    return is_split ? split : *unit;
}

/* The function at `address` and the calls inlined there, outermost first. If there are too
 * many, the outermost go. dwarf_getscopes would miss those of link-time optimisation. */
static size_t calls_at(Dwarf_Die *unit, Dwarf_Addr address, Dwarf_Die *calls)
{
    function_search search = {.address = address};
    Dwarf_Die whole = with_functions(unit);
    if (dwarf_getfuncs(&whole, match_function, &search, 0) <= 0)
        return 0;
    size_t count = 0;
    calls[count++] = search.found;
    for (Dwarf_Die scope = search.found; descend(&scope, address);) {
        if (dwarf_tag(&scope) != DW_TAG_inlined_subroutine)
            continue;
        if (count == CM_MAX_INLINED_CALLS)
            memmove(calls, calls + 1, --count * sizeof *calls);
        calls[count++] = scope;
    }
    return count;
}

void run_debug_info_look_up(run_debug_file **files, const cm_code_place *place,
                            cm_source_places *sources)
{
    Dwfl_Module *module = module_of(files, place->module);
    if (module == NULL)
        return;
    Dwarf_Addr bias = 0;
    Dwarf_Die *unit = unit_at(module, place->offset, &bias);
    if (unit == NULL)
        return;
    Dwarf_Line *row = dwarf_getsrc_die(unit, place->offset - bias);
    int line = 0;
    if (row != NULL && dwarf_lineno(row, &line) == 0)
        set_position(&sources->places[0], unit, dwarf_linesrc(row, NULL, NULL), (uint32_t)line);

    Dwarf_Die calls[CM_MAX_INLINED_CALLS];
    size_t count = calls_at(unit, place->offset - bias, calls);
    if (count == 0)
        set_function(&sources->places[0], dwfl_module_addrname(module, place->offset));
    for (size_t i = 0; i < count; i++) {
        name_after(&sources->places[i], &calls[count - 1 - i]);
        if (i > 0)
            set_call_position(&sources->places[i], unit, &calls[count - i]);
        sources->count = (uint32_t)i + 1;
    }
    Dwarf_Die whole = with_functions(unit);
    if (count > 0 && is_cxx(&whole) && strncmp(sources->places[count - 1].function, "_Z", 2) != 0)
        qualify(&sources->places[count - 1], module, place->offset);
}

#else

void run_debug_info_look_up(run_debug_file **files, const cm_code_place *place,
                            cm_source_places *sources)
{
    (void)files;
    (void)place;
    (void)sources;
}

void run_debug_info_close(run_debug_file *files)
{
    (void)files;
}

#endif
