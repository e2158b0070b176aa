#include "report/frames.h"

#include "report/printer.h"

#include <string.h>

static void add_name(cm_text *text, const char *name)
{
    cm_text_foreign(text, name, strlen(name));
}

static void add_style(cm_text *text, bool colour, cm_style style)
{
    cm_text_add(text, colour ? cm_style_code(style) : "");
}

void cm_write_frame_number(cm_text *text, size_t number)
{
    cm_text_char(text, '#');
    cm_text_unsigned(text, number);
    cm_text_add(text, number < 10 ? "  " : " ");
}

void cm_write_frame(cm_text *text, size_t number, uintptr_t address, const cm_code_place *place,
                    const cm_source_place *source, bool colour)
{
    cm_write_frame_number(text, number);
    if (source->function[0] != '\0') {
        add_style(text, colour, CM_STYLE_STRONG);
        add_name(text, source->function);
        add_style(text, colour, CM_STYLE_PLAIN);
    } else {
        cm_text_address(text, address);
    }
    if (source->file[0] != '\0') {
        cm_text_char(text, ' ');
        add_name(text, source->file);
        cm_text_char(text, ':');
        cm_text_unsigned(text, source->line);
    } else if (place->module[0] != '\0') {
        add_style(text, colour, CM_STYLE_FAINT);
        cm_text_add(text, " (");
        add_name(text, place->module);
        cm_text_char(text, '+');
        cm_text_address(text, (uintptr_t)place->offset);
        cm_text_char(text, ')');
        add_style(text, colour, CM_STYLE_PLAIN);
    }
}

void cm_write_source_members(cm_text *text, const cm_source_place *source)
{
    if (source->function[0] != '\0') {
        cm_text_add(text, ",\"function\":");
        cm_text_json(text, source->function);
    }
    if (source->file[0] != '\0') {
        cm_text_add(text, ",\"file\":");
        cm_text_json(text, source->file);
        cm_text_add(text, ",\"line\":");
        cm_text_unsigned(text, source->line);
    }
}

void cm_write_build_id(cm_text *text, const cm_identity *identity)
{
    for (size_t i = 0; i < identity->build_id_size; i++)
        cm_text_hex(text, identity->build_id[i], 2);
}
