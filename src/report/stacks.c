/* The stacks of a report, with their threads and modules. */
#include "os/thread_names.h"
#include "report/frames.h"
#include "report/names.h"

#include <string.h>

static void print_line(cm_printer *printer, size_t number, uintptr_t address,
                       const cm_code_place *place, const cm_source_place *source)
{
    cm_text_add(&printer->text, "    ");
    cm_write_frame(&printer->text, number, address, place, source, printer->colour);
    cm_text_char(&printer->text, '\n');
}

static void print_object(cm_printer *printer, size_t number, uintptr_t address,
                         const cm_code_place *place, const cm_source_place *source)
{
    cm_text *text = &printer->text;
    cm_text_add(text, number == 0 ? "{\"address\":\"" : ",{\"address\":\"");
    cm_text_address(text, address);
    cm_text_char(text, '"');
    if (place->module[0] != '\0') {
        cm_text_json(cm_print_key(printer, "module"), place->module);
        cm_text_unsigned(cm_print_key(printer, "offset"), place->offset);
    }
    if (place->identity.build_id_size > 0) {
        cm_text_char(cm_print_key(printer, "build_id"), '"');
        cm_write_build_id(text, &place->identity);
        cm_text_char(text, '"');
    }
    cm_write_source_members(text, source);
    cm_text_char(text, '}');
}

static void print_frames(cm_printer *printer, const cm_stack *stack)
{
    static cm_named_frame nameless; /* Never written. */
    size_t number = 0;
    for (size_t i = 0; i < stack->count; i++) {
        uintptr_t address = cm_frame_address(stack->frames[i]) - 1;
        const cm_named_frame *named = cm_name_frame(printer, stack->frames[i]);
        named = named != NULL ? named : &nameless;
        if (named->module != NULL)
            printer->modules[named->module->number / 64] |= UINT64_C(1)
                                                            << named->module->number % 64;
        for (size_t j = 0; j == 0 || j < named->sources.count; j++, number++) {
            const cm_source_place *source = &named->sources.places[j];
            (printer->json ? print_object : print_line)(printer, number, address, &named->place,
                                                        source);
        }
    }
}

static void print_role_key(cm_text *text, const char *role, const char *rest)
{
    cm_text_add(text, ",\"");
    cm_text_add(text, role);
    cm_text_add(text, rest);
}

static void print_thread(cm_printer *printer, const char *role, uint32_t thread)
{
    cm_text *text = &printer->text;
    char name[CM_THREAD_NAME_CAPACITY];
    cm_thread_name(thread, name);
    if (printer->json) {
        print_role_key(text, role, "_thread\":{\"id\":");
        cm_text_unsigned(text, thread);
        if (name[0] != '\0')
            cm_text_json(cm_print_key(printer, "name"), name);
        cm_text_char(text, '}');
        return;
    }
    cm_text_add(text, "    in thread ");
    cm_text_unsigned(text, thread);
    if (name[0] != '\0') {
        cm_text_add(text, " (");
        cm_text_foreign(text, name, strlen(name));
        cm_text_char(text, ')');
    }
    cm_text_char(text, '\n');
}

void cm_print_stack(cm_printer *printer, const char *role, const cm_stack *stack)
{
    cm_text *text = &printer->text;
    if (printer->json)
        print_role_key(text, role, "_stack\":[");
    print_frames(printer, stack);
    if (printer->json)
        cm_text_char(text, ']');
    else if (stack->site == CM_STACK_LOST)
        cm_text_add(text, "    not kept: there was no room for more stacks\n");
    if (stack->thread != 0)
        print_thread(printer, role, stack->thread);
}

void cm_print_modules(cm_printer *printer)
{
    cm_text *text = &printer->text;
    const char *title = "\n  modules:\n";
    for (cm_frame number = 1; number < 1U << CM_MODULE_NUMBER_BITS && !printer->json; number++) {
        if ((printer->modules[number / 64] >> number % 64 & 1) == 0)
            continue;
        const cm_logged_module *module = cm_module_of_frame(number << CM_FRAME_ADDRESS_BITS);
        if (module->identity.build_id_size == 0)
            continue;
        char path[sizeof((cm_code_place *)NULL)->module];
        cm_logged_module_path(module, path, sizeof path);
        cm_text_add(text, title);
        cm_text_add(text, "    ");
        cm_text_foreign(text, path, strlen(path));
        cm_text_add(text, " build id ");
        cm_write_build_id(text, &module->identity);
        cm_text_char(text, '\n');
        title = "";
    }
}
