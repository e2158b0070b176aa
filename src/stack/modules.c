#include "stack/modules.h"

#include "os/global.h"
#include "os/probe.h"
#include "os/proc_maps.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

/* The static library's code is all in one section, which the linker puts these around. */
extern const char own_code_begin[] __asm__("__start_coalmine_code") __attribute__((weak));
extern const char own_code_end[] __asm__("__stop_coalmine_code") __attribute__((weak));

static CM_GLOBAL uintptr_t program_eh_frame; /* As the file gives it. */

void cm_modules_start(void)
{
    const cm_elf_segment *segments = (const cm_elf_segment *)getauxval(AT_PHDR);
    for (size_t i = 0; i < getauxval(AT_PHNUM); i++)
        if (segments[i].p_type == PT_GNU_EH_FRAME)
            return;
    cm_elf_file file;
    if (!cm_elf_open(&file, "/proc/self/exe"))
        return;
    const cm_elf_section *section = cm_elf_find_section(&file, ".eh_frame");
    /* The file is the loader's if that was run by hand. */
    const cm_elf_segment *in_file = cm_elf_segments(&file);
    if (section != NULL && in_file != NULL && file.header->e_phnum == getauxval(AT_PHNUM) &&
        memcmp(in_file, segments, file.header->e_phnum * sizeof *segments) == 0)
        program_eh_frame = section->sh_addr;
    cm_elf_close(&file);
}

typedef struct module_visit {
    bool (*visit)(const cm_module *module, void *context);
    void *context;
} module_visit;

static int visit_module(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    const module_visit *visitor = context;
    /* musl gives the program a name, where glibc gives none. */
    bool is_program = (uintptr_t)info->dlpi_phdr == getauxval(AT_PHDR);
    cm_module module = {.begin = UINTPTR_MAX,
                        .bias = info->dlpi_addr,
                        .name = is_program ? "" : info->dlpi_name,
                        .segments = info->dlpi_phdr,
                        .segment_count = info->dlpi_phnum};
    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const cm_elf_segment *segment = &info->dlpi_phdr[i];
        uintptr_t begin = module.bias + segment->p_vaddr;
        if (segment->p_type == PT_GNU_EH_FRAME)
            module.eh_frame_index = (const uint8_t *)begin;
        if (segment->p_type == PT_LOAD) {
            module.begin = begin < module.begin ? begin : module.begin;
            module.end = begin + segment->p_memsz;
        }
    }
    if (is_program && program_eh_frame != 0)
        module.eh_frame = (const uint8_t *)(module.bias + program_eh_frame);
    return !visitor->visit(&module, visitor->context);
}

void cm_modules_visit(bool (*visit)(const cm_module *module, void *context), void *context)
{
    dl_iterate_phdr(visit_module, &(module_visit){visit, context});
}

bool cm_module_holds(const cm_module *module, uintptr_t address)
{
    for (size_t i = 0; i < module->segment_count; i++) {
        const cm_elf_segment *segment = &module->segments[i];
        if (segment->p_type == PT_LOAD &&
            address - module->bias - segment->p_vaddr < segment->p_memsz)
            return true;
    }
    return false;
}

typedef struct module_search {
    uintptr_t address;
    cm_module *module;
    bool found;
} module_search;

static bool is_other_module(const cm_module *module, void *context)
{
    module_search *search = context;
    *search->module = *module;
    search->found = cm_module_holds(module, search->address);
    return !search->found;
}

static bool search_all_modules(uintptr_t address, cm_module *module)
{
    module_search search = {address, module, false};
    cm_modules_visit(is_other_module, &search);
    return search.found;
}

#ifdef DLFO_STRUCT_HAS_EH_DBASE

bool cm_module_at(uintptr_t address, cm_module *module)
{
    /* In a static program, _dl_find_object calls malloc while it is not yet usable itself. */
    if (getauxval(AT_BASE) == 0)
        return search_all_modules(address, module);
    struct dl_find_object found = {0};
    if (_dl_find_object((void *)address, &found) != 0)
        return false;
    *module = (cm_module){.begin = (uintptr_t)found.dlfo_map_start,
                          .end = (uintptr_t)found.dlfo_map_end,
                          .bias = found.dlfo_link_map->l_addr,
                          .name = found.dlfo_link_map->l_name,
                          .eh_frame_index = found.dlfo_eh_frame};
    /* Linkers put the segments' table right behind the header, in the first page. */
    const cm_elf_file start = {found.dlfo_map_start, CM_PROBE_STEP};
    if (module->begin % CM_PROBE_STEP == 0 && memcmp(start.header, ELFMAG, SELFMAG) == 0) {
        module->segments = cm_elf_segments(&start);
        module->segment_count = start.header->e_phnum;
    }
    return true;
}

#else

bool cm_module_at(uintptr_t address, cm_module *module)
{
    return search_all_modules(address, module);
}

#endif

bool cm_own_code(uintptr_t *begin, uintptr_t *end)
{
    cm_module module;
    if (!cm_module_at((uintptr_t)cm_own_code, &module))
        return false;
    bool is_shared = module.name[0] != '\0';
    *begin = is_shared ? module.begin : (uintptr_t)own_code_begin;
    *end = is_shared ? module.end : (uintptr_t)own_code_end;
    return true;
}

#ifdef __GLIBC__
enum { LOADER_UNLOADS = true };
#else
enum { LOADER_UNLOADS = false };
#endif

bool cm_loader_code(uintptr_t *begin, uintptr_t *end)
{
    cm_module loader;
    if (!LOADER_UNLOADS || getauxval(AT_BASE) == 0 || !cm_module_at(getauxval(AT_BASE), &loader))
        return false;
    for (size_t i = 0; loader.segments != NULL && i < loader.segment_count; i++) {
        const cm_elf_segment *segment = &loader.segments[i];
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_X) != 0) {
            *begin = loader.bias + segment->p_vaddr;
            *end = *begin + segment->p_memsz;
            return true;
        }
    }
    return false;
}

typedef struct path_search {
    uintptr_t address;
    char *path;
    size_t capacity;
} path_search;

static void set_path(const path_search *search, const char *name)
{
    size_t length = strnlen(name, search->capacity - 1);
    memcpy(search->path, name, length);
    search->path[length] = '\0';
}

static bool match_mapping(const cm_maps_entry *mapping, void *context)
{
    const path_search *search = context;
    if (search->address >= mapping->end)
        return true;
    if (search->address >= mapping->begin && mapping->name[0] != '\0')
        set_path(search, mapping->name);
    return false;
}

bool cm_module_path(uintptr_t address, char *path, size_t capacity, uintptr_t *offset)
{
    cm_module module;
    if (!cm_module_at(address, &module))
        return false;
    *offset = address - module.bias;
    path_search search = {address, path, capacity};
    set_path(&search, module.name[0] != '\0' ? module.name : (const char *)getauxval(AT_EXECFN));
    if (module.name[0] == '/')
        return true;
    /* Under the guard profile the list of mappings is long, so it comes last. */
    bool is_executable = module.name[0] == '\0' && getauxval(AT_BASE) != 0;
    ssize_t length = is_executable ? readlink("/proc/self/exe", path, capacity - 1) : -1;
    if (length > 0)
        path[length] = '\0';
    else
        cm_maps_visit(match_mapping, &search);
    /* The kernel adds this to the name of a file that was removed or replaced. */
    char *mark = strrchr(path, ' ');
    if (mark != NULL && strcmp(mark, " (deleted)") == 0)
        *mark = '\0';
    return true;
}
