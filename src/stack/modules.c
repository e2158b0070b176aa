#include "stack/modules.h"

#include "os/proc_maps.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

typedef struct module_search {
    uintptr_t address;
    cm_module *module;
} module_search;

static int match_module(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    const module_search *search = context;
    cm_module module = {.begin = UINTPTR_MAX, .bias = info->dlpi_addr, .name = info->dlpi_name};
    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        uintptr_t begin = module.bias + segment->p_vaddr;
        if (segment->p_type == PT_GNU_EH_FRAME)
            module.eh_frame_index = (const uint8_t *)begin;
        if (segment->p_type == PT_LOAD) {
            module.begin = begin < module.begin ? begin : module.begin;
            module.end = begin + segment->p_memsz;
        }
    }
    *search->module = module;
    return search->address >= module.begin && search->address < module.end;
}

static bool search_all_modules(uintptr_t address, cm_module *module)
{
    return dl_iterate_phdr(match_module, &(module_search){address, module}) != 0;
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
    return true;
}

#else

bool cm_module_at(uintptr_t address, cm_module *module)
{
    return search_all_modules(address, module);
}

#endif

bool cm_own_module(cm_module *module)
{
    return cm_module_at((uintptr_t)cm_own_module, module) && module->name[0] != '\0';
}

bool cm_loader_module(cm_module *module)
{
    return getauxval(AT_BASE) != 0 && cm_module_at(getauxval(AT_BASE), module);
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
    set_path(&search, module.name[0] != '\0' ? module.name : "program");
    if (module.name[0] == '/')
        return true;
    /* Under the guard profile the list of mappings is long, so it comes last. */
    bool is_executable = module.name[0] == '\0' && getauxval(AT_BASE) != 0;
    ssize_t length = is_executable ? readlink("/proc/self/exe", path, capacity - 1) : -1;
    if (length > 0)
        path[length] = '\0';
    else
        cm_maps_visit(match_mapping, &search);
    return true;
}
