#include "cli/common/symbolizer.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/debug_info.h"
#include "stack/elf_file.h"

/* The C++ runtime is loaded only for a program that needs it too. */
static void demangle(run_symbolizer *symbolizer, cm_source_place *source)
{
    if (strncmp(source->function, "_Z", 2) != 0)
        return;
    if (symbolizer->cxx_runtime == NULL)
        symbolizer->cxx_runtime = dlopen("libstdc++.so.6", RTLD_LAZY);
    if (symbolizer->cxx_runtime == NULL)
        return;
    char *(*cxa_demangle)(const char *, char *, size_t *, int *) = NULL;
    *(void **)&cxa_demangle = dlsym(symbolizer->cxx_runtime, "__cxa_demangle");
    int status = 0;
    char *plain = cxa_demangle != NULL ? cxa_demangle(source->function, NULL, NULL, &status) : NULL;
    if (plain != NULL)
        snprintf(source->function, sizeof source->function, "%s", plain);
    free(plain);
}

static void name_from_symbols(const cm_code_place *place, cm_source_place *source)
{
    cm_elf_file file;
    if (!cm_elf_open(&file, place->module))
        return;
    const char *name = cm_elf_function_at(&file, (uintptr_t)place->offset);
    snprintf(source->function, sizeof source->function, "%s", name != NULL ? name : "");
    cm_elf_close(&file);
}

bool run_symbolize(run_symbolizer *symbolizer, const cm_code_place *loaded,
                   cm_source_places *sources)
{
    memset(sources, 0, sizeof *sources);
    sources->count = 1;
    cm_code_place place = {.offset = loaded->offset};
    if (!run_builds_find(symbolizer->builds, loaded, place.module))
        return false;
    run_debug_info_look_up(&symbolizer->files, &place, sources);
    cm_source_place *outermost = &sources->places[sources->count - 1];
    if (outermost->function[0] == '\0')
        name_from_symbols(&place, outermost);
    for (cm_source_place *source = sources->places; source <= outermost; source++)
        demangle(symbolizer, source);
    return true;
}

void run_symbolizer_close(run_symbolizer *symbolizer)
{
    run_debug_info_close(symbolizer->files);
    *symbolizer = (run_symbolizer){0};
}
