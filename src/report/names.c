#include "report/names.h"

#include "os/scratch.h"

#include <string.h>

/* A list of leaks has the same few frames over and over. */
enum { REMEMBERED_FRAMES = 251 };

static void name_from_symbols(cm_named_frame *named)
{
    cm_elf_file file;
    if (!cm_elf_open_build(&file, named->place.module, &named->place.identity))
        return;
    cm_source_place *only = &named->sources.places[0];
    const char *name = cm_elf_function_at(&file, named->place.offset);
    if (name != NULL)
        cm_set_string(only->function, name, sizeof only->function);
    cm_elf_close(&file);
}

static void resolve(cm_printer *printer, cm_named_frame *named)
{
    named->address = cm_frame_address(named->frame) - 1;
    named->module = cm_module_of_frame(named->frame);
    named->place = (cm_code_place){0};
    if (named->module != NULL) {
        named->place.offset = named->address - named->module->module.bias;
        named->place.identity = named->module->identity;
        cm_logged_module_path(named->module, named->place.module, sizeof named->place.module);
        if (cm_supervisor_resolve(&printer->supervisor, &named->place, &named->sources))
            return;
    }
    named->sources.count = 1;
    named->sources.places[0] = (cm_source_place){0};
    if (named->module != NULL)
        name_from_symbols(named);
}

const cm_named_frame *cm_name_frame(cm_printer *printer, cm_frame frame)
{
    if (printer->names == NULL)
        printer->names = cm_scratch_map(REMEMBERED_FRAMES * sizeof *printer->names);
    if (printer->names == NULL)
        return NULL;
    cm_named_frame *named = &printer->names[frame % REMEMBERED_FRAMES];
    if (named->frame != frame || named->sources.count == 0) {
        named->frame = frame;
        resolve(printer, named);
    }
    return named;
}

void cm_names_release(cm_printer *printer)
{
    cm_scratch_unmap(printer->names, REMEMBERED_FRAMES * sizeof *printer->names);
}

/* The C++ runtime's demangler allocates. A name is "_Z", "N" if it is nested, and then its parts,
 * each with its length in front. */
void cm_qualified_name(const char *symbol, cm_text *name)
{
    if (strncmp(symbol, "_Z", 2) != 0)
        return;
    bool nested = symbol[2] == 'N';
    const char *at = symbol + 2 + strspn(symbol + 2, "NKVROL");
    if (strncmp(at, "St", 2) == 0) {
        cm_text_add(name, "std");
        at += 2;
    }
    const char *part = NULL;
    size_t length = 0;
    while (part == NULL || nested) {
        at += *at == 'L'; /* It is static. */
        /* A constructor or a destructor repeats the name of its class. */
        bool repeats = part != NULL && (*at == 'C' || *at == 'D');
        if (!repeats) {
            for (length = 0; *at >= '0' && *at <= '9' && length < name->capacity; at++)
                length = length * 10 + (size_t)(*at - '0');
            part = at;
        }
        if (length == 0 || strnlen(part, length) < length)
            return;
        cm_text_add(name, name->length > 0 ? "::" : "");
        cm_text_add(name, repeats && *at == 'D' ? "~" : "");
        if (strncmp(part, "_GLOBAL__N", strlen("_GLOBAL__N")) == 0)
            cm_text_add(name, "(anonymous namespace)");
        else
            cm_text_foreign(name, part, length);
        if (repeats)
            return;
        at += length;
    }
}
