/* Chooses the modules of a process, and answers for its loader and kernel. */
#include "dropin/loader/loader.h"

#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "known/layer_state.h"
#include "os/proc_maps.h"
#include "os/scratch.h"
#include "stack/depot.h"

#include <dlfcn.h>

#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

made_up_loader loader;

static _Thread_local bool is_serving;

static size_t mapped_bytes;
static const void *open_program;

WRAP(void *, cm_scratch_map, (size_t size))
{
    mapped_bytes += size;
    return __real_cm_scratch_map(size);
}

static image *images(void)
{
    static char *memory;
    if (memory == NULL)
        memory = __real_cm_scratch_map((LOADER_MOST_MODULES + 1) * sizeof(image));
    REQUIRE(memory != NULL);
    return (image *)(memory + -(uintptr_t)memory % IMAGE_PAGE);
}

void loader_start(void)
{
    static const char *const names[] = {
        "/lib/libc.so.6", "/lib/libstdc++.so.6", "/lib/libc++abi.so", "/libc.so/libplain.so",
        "./plugin.so",    "sub/plugin.so",       "libc.so.6"};
    loader = (made_up_loader){.count = 1 + fuzz_pick(LOADER_MOST_MODULES)};
    size_t own = fuzz_pick(loader.count);
    for (size_t i = 0; i < loader.count; i++) {
        loaded_module *module = &loader.modules[i];
        module->image = images() + i;
        module->is_own = i == own;
        module->name = i == 0 ? "" : i == own ? "/lib/libcoalmine.so" : FUZZ_ONE_OF(names);
        image_make(module);
    }
    const loaded_module *last = &loader.modules[loader.count - 1];
    loader.itself = !last->is_own && fuzz_either() ? last : NULL;
    loader.program_was_replaced = fuzz_either();
    loader.refuses_mprotect = fuzz_rarely();
    is_serving = true;
}

static void unmap(const void *start, size_t size, void *unused)
{
    (void)unused;
    mapped_bytes -= size;
    cm_scratch_unmap((void *)start, size);
}

void loader_stop(void)
{
    is_serving = false;
    cm_stack_own_memory(unmap, NULL);
    REQUIRE(mapped_bytes == 0 && open_program == NULL);
    fuzz_clear_layer_state();
}

const loaded_module *loader_own_module(void)
{
    const loaded_module *module = loader.modules;
    while (!module->is_own)
        module++;
    return module;
}

bool loader_is_cxx_runtime(const loaded_module *module)
{
    return strchr(module->name, '+') != NULL;
}

WRAP(int, dl_iterate_phdr, (int (*visit)(struct dl_phdr_info *, size_t, void *), void *context))
{
    if (!is_serving)
        return __real_dl_iterate_phdr(visit, context);
    int result = 0;
    for (size_t i = 0; i < loader.count && result == 0; i++) {
        const loaded_module *module = &loader.modules[i];
        /* musl gives the program a name. */
        const char *name = i == 0 && loader.program_was_replaced ? "program" : module->name;
        struct dl_phdr_info info = {.dlpi_addr = module->bias,
                                    .dlpi_name = name,
                                    .dlpi_phdr = module->image->segments,
                                    .dlpi_phnum = module->image->header.e_phnum};
        result = visit(&info, sizeof info, context);
    }
    return result;
}

#ifdef DLFO_STRUCT_HAS_EH_DBASE
WRAP(int, _dl_find_object, (void *address, struct dl_find_object *found))
{
    static struct link_map map;
    if (!is_serving)
        return __real__dl_find_object(address, found);
    REQUIRE(loader.itself != NULL);
    for (const loaded_module *module = loader.modules; module < loader.modules + loader.count;
         module++) {
        image *file = module->image;
        if ((uintptr_t)address - (uintptr_t)file >= offsetof(image, sections))
            continue;
        map = (struct link_map){.l_addr = module->bias, .l_name = (char *)module->name};
        *found =
            (struct dl_find_object){.dlfo_map_start = file,
                                    .dlfo_map_end = file->sections,
                                    .dlfo_link_map = &map,
                                    .dlfo_eh_frame = module->has_index ? file->constants : NULL};
        return 0;
    }
    return -1;
}
#endif

UNINSTRUMENTED static unsigned long made_up_value(unsigned long type, unsigned long real)
{
    switch (type) {
    case AT_PHDR:
        return (uintptr_t)loader.modules[0].image->segments;
    case AT_PHNUM:
        return loader.modules[0].image->header.e_phnum;
    case AT_BASE:
        return loader.itself != NULL ? (uintptr_t)loader.itself->image : 0;
    case AT_ENTRY:
        return (uintptr_t)loader.modules[0].image->code;
    case AT_EXECFN:
        return (uintptr_t) "as typed";
    default:
        return real;
    }
}

WRAP(unsigned long, getauxval, (unsigned long type))
{
    unsigned long real = __real_getauxval(type);
    return is_serving ? made_up_value(type, real) : real;
}

/* ---- The kernel ---- */

WRAP(ssize_t, readlink, (const char *link, char *path, size_t capacity))
{
    if (!is_serving)
        return __real_readlink(link, path, capacity);
    if (loader.lacks_proc)
        return -1;
    const char *target = loader.program_was_replaced ? "/the program (deleted)" : "/the program";
    size_t length = strnlen(target, capacity);
    memcpy(path, target, length);
    return (ssize_t)length;
}

WRAP(bool, cm_maps_visit, (bool (*visit)(const cm_maps_entry *, void *), void *context))
{
    for (size_t i = 0; i < loader.count && !loader.lacks_proc; i++) {
        char name[16];
        sprintf(name, "/mapped %zu", i);
        uintptr_t begin = (uintptr_t)loader.modules[i].image;
        if (!visit(&(cm_maps_entry){.begin = begin, .end = begin + sizeof(image), .name = name},
                   context))
            break;
    }
    return true;
}

WRAP(bool, cm_elf_open, (cm_elf_file * file, const char *path))
{
    if (strstr(path, "self/exe") == NULL)
        return __real_cm_elf_open(file, path);
    const loaded_module *program =
        loader.program_was_replaced && loader.itself != NULL ? loader.itself : &loader.modules[0];
    int descriptor = fuzz_file_with(program->image, sizeof(image));
    bool opened = __real_cm_elf_open(file, fuzz_path_of(descriptor));
    close(descriptor);
    open_program = file->header;
    return opened;
}

WRAP(void, cm_elf_close, (cm_elf_file * file))
{
    open_program = file->header != open_program ? open_program : NULL;
    __real_cm_elf_close(file);
}
