/* What is printed although nothing is wrong. */
#include "report/report.h"

#include "report/printer.h"

void cm_print_notice(cm_printer *printer, const char *message)
{
    cm_text *line = &printer->text;
    cm_print_heading(printer, "notice", CM_STYLE_STRONG);
    if (printer->json) {
        cm_text_json(cm_print_key(printer, "message"), message);
        cm_text_char(line, '}');
    } else {
        cm_text_add(line, ": ");
        cm_text_add(line, message);
    }
    cm_text_char(line, '\n');
}

static void print_notice(cm_printer *printer, void *message)
{
    cm_print_notice(printer, message);
}

void cm_report_notice(const cm_options *options, const char *text)
{
    cm_with_printer(options, print_notice, (void *)text);
}

void cm_report_lost_stacks(const cm_options *options)
{
    if (cm_stacks_lost() == 0)
        return;
    char message[160] = "";
    cm_text text = {.bytes = message, .capacity = sizeof message - 1};
    cm_text_add(&text, "the stacks of ");
    cm_text_count(&text, cm_stacks_lost(), "call");
    cm_text_add(&text,
                " were not kept: there was no room for more. A smaller stack_depth needs less.");
    cm_report_notice(options, message);
}

static void print_totals(cm_printer *printer, void *context)
{
    const cm_malloc_totals *totals = context;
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
    cm_text *text = &printer->text;
    cm_print_heading(printer, "stats", CM_STYLE_STRONG);
    if (!printer->json) {
        cm_text_add(text, " of ");
        cm_print_process(printer);
    }
    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        if (printer->json) {
            cm_print_key(printer, rows[i].name);
        } else {
            cm_text_add(text, "\n  ");
            cm_text_add(text, rows[i].name);
            cm_text_add(text, ": ");
        }
        cm_text_unsigned(text, rows[i].value);
    }
    cm_text_add(text, printer->json ? "}\n" : "\n");
}

void cm_report_totals(const cm_options *options, const cm_malloc_totals *totals)
{
    cm_with_printer(options, print_totals, (void *)totals);
}
