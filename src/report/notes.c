/* What is printed although nothing is wrong. */
#include "report/report.h"

#include "report/printer.h"

void cm_report_notice(const cm_options *options, const char *text)
{
    cm_printer printer;
    cm_text *line = cm_printer_open(&printer, options, CM_EVENT_OF_NOTE);
    cm_print_heading(&printer, "notice", CM_STYLE_STRONG);
    if (printer.json) {
        cm_text_json(cm_print_key(&printer, "message"), text);
        cm_text_char(line, '}');
    } else {
        cm_text_add(line, ": ");
        cm_text_add(line, text);
    }
    cm_text_char(line, '\n');
    cm_printer_close(&printer);
}

void cm_report_totals(const cm_options *options, const cm_malloc_totals *totals)
{
    const struct {
        const char *name;
        size_t value;
    } rows[] = {
        {"arenas", totals->arenas},
        {"region_bytes", totals->region_bytes},
        {"region_used_bytes", totals->region_used_bytes},
        {"blocks_placed", totals->blocks_placed},
        {"mapped_blocks", totals->mapped_blocks},
        {"mapped_bytes", totals->mapped_bytes},
        {"returned_bytes", totals->returned_bytes},
        {"faults", totals->faults},
    };
    cm_printer printer;
    cm_text *text = cm_printer_open(&printer, options, CM_EVENT_OF_NOTE);
    cm_print_heading(&printer, "stats", CM_STYLE_STRONG);
    if (!printer.json) {
        cm_text_add(text, " of ");
        cm_print_process(&printer);
    }
    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        if (printer.json) {
            cm_print_key(&printer, rows[i].name);
        } else {
            cm_text_add(text, "\n  ");
            cm_text_add(text, rows[i].name);
            cm_text_add(text, ": ");
        }
        cm_text_unsigned(text, rows[i].value);
    }
    cm_text_add(text, printer.json ? "}\n" : "\n");
    cm_printer_close(&printer);
}
