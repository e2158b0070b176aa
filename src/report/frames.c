/* Turns return addresses into lines of a report. `coalmine run` knows files, lines
 * and inlined calls; without it, a module's symbol table still names functions. */
#include "report/printer.h"

#include "os/scratch.h"
#include "stack/elf_file.h"
#include "stack/modules.h"

#include <string.h>

typedef struct frame {
    size_t number;
    uintptr_t address;
    bool in_module;
    cm_code_place place;
    cm_source_places sources;
} frame;

static void add_name(cm_text *text, const char *name)
{
    cm_text_foreign(text, name, strlen(name));
}

static void print_line(cm_printer *printer, const frame *at, const cm_source_place *source)
{
    cm_text *text = &printer->text;
    cm_text_add(text, "    #");
    cm_text_unsigned(text, at->number);
    cm_text_add(text, at->number < 10 ? "  " : " ");
    if (source->function[0] != '\0') {
        cm_print_style(printer, CM_STYLE_STRONG);
        add_name(text, source->function);
        cm_print_style(printer, CM_STYLE_PLAIN);
    } else {
        cm_text_address(text, at->address);
    }
    if (source->file[0] != '\0') {
        cm_text_char(text, ' ');
        add_name(text, source->file);
        cm_text_char(text, ':');
        cm_text_unsigned(text, source->line);
    } else if (at->in_module) {
        cm_print_style(printer, CM_STYLE_FAINT);
        cm_text_add(text, " (");
        add_name(text, at->place.module);
        cm_text_char(text, '+');
        cm_text_address(text, (uintptr_t)at->place.offset);
        cm_text_char(text, ')');
        cm_print_style(printer, CM_STYLE_PLAIN);
    }
    cm_text_char(text, '\n');
}

static void print_object(cm_printer *printer, const frame *at, const cm_source_place *source)
{
    cm_text *text = &printer->text;
    cm_text_add(text, at->number == 0 ? "{\"address\":\"" : ",{\"address\":\"");
    cm_text_address(text, at->address);
    cm_text_char(text, '"');
    if (at->in_module) {
        cm_text_json(cm_print_key(printer, "module"), at->place.module);
        cm_text_unsigned(cm_print_key(printer, "offset"), at->place.offset);
    }
    if (source->function[0] != '\0')
        cm_text_json(cm_print_key(printer, "function"), source->function);
    if (source->file[0] != '\0') {
        cm_text_json(cm_print_key(printer, "file"), source->file);
        cm_text_unsigned(cm_print_key(printer, "line"), source->line);
    }
    cm_text_char(text, '}');
}

static void resolve(cm_printer *printer, frame *at)
{
    uintptr_t offset = 0;
    at->in_module = cm_module_path(at->address, at->place.module, sizeof at->place.module, &offset);
    at->place.offset = offset;
    if (at->in_module && cm_supervisor_resolve(&printer->supervisor, &at->place, &at->sources))
        return;
    cm_source_place *only = &at->sources.places[0];
    at->sources.count = 1;
    only->function[0] = only->file[0] = '\0';
    cm_elf_file file;
    if (!at->in_module || !cm_elf_open(&file, at->place.module))
        return;
    const char *name = cm_elf_function_at(&file, offset);
    if (name != NULL)
        strncat(only->function, name, sizeof only->function - 1);
    cm_elf_close(&file);
}

static void print_resolved(cm_printer *printer, frame *at, const uintptr_t *frames, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        /* One byte back is inside the call, which may be the last of its line. */
        at->address = frames[i] - 1;
        resolve(printer, at);
        for (size_t j = 0; j < at->sources.count; j++, at->number++)
            (printer->json ? print_object : print_line)(printer, at, &at->sources.places[j]);
    }
}

static void print_bare(cm_printer *printer, const uintptr_t *frames, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (printer->json)
            cm_text_add(&printer->text, i == 0 ? "{\"address\":\"" : ",{\"address\":\"");
        else
            cm_text_add(&printer->text, "    ");
        cm_text_address(&printer->text, frames[i] - 1);
        cm_text_add(&printer->text, printer->json ? "\"}" : "\n");
    }
}

void cm_print_frames(cm_printer *printer, const uintptr_t *frames, size_t count)
{
    if (printer->json)
        cm_text_char(&printer->text, '[');
    frame *at = cm_scratch_map(sizeof *at); /* Too large for a signal stack. */
    if (at != NULL)
        print_resolved(printer, at, frames, count);
    else
        print_bare(printer, frames, count);
    cm_scratch_unmap(at, sizeof *at);
    if (printer->json)
        cm_text_char(&printer->text, ']');
}
