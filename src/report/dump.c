#include "report/dump.h"

#include "os/probe.h"

enum { ROW_BYTES = 16, CONTEXT_ROWS = 2, ADDRESS_DIGITS = 12 };

typedef struct dump {
    uintptr_t begin;
    uintptr_t end;
} dump;

/* The program may have closed pages of its own blocks. A dump touches at most two pages. */
static dump without_closed_pages(dump range)
{
    if (range.begin >= range.end)
        return range;
    uintptr_t border = (range.end - 1) & ~(uintptr_t)(CM_PROBE_STEP - 1);
    if (range.begin < border && !cm_is_readable(range.begin, border))
        range.begin = border;
    if (!cm_is_readable(border, range.end))
        range.end = border;
    return range;
}

/* The readable bytes in the rows around the bad one. */
static dump dump_of(const cm_report *report)
{
    const uintptr_t context = (uintptr_t)CONTEXT_ROWS * ROW_BYTES;
    uintptr_t row = (uintptr_t)report->address & ~(uintptr_t)(ROW_BYTES - 1);
    dump range = {(uintptr_t)report->readable_begin, (uintptr_t)report->readable_end};
    if (row > context && range.begin < row - context)
        range.begin = row - context;
    if (range.end > row && range.end - row > context + ROW_BYTES)
        range.end = row + context + ROW_BYTES;
    return without_closed_pages(range);
}

static void print_byte(cm_printer *printer, const cm_report *report, dump range, uintptr_t at)
{
    cm_text *text = &printer->text;
    bool bad = at == (uintptr_t)report->address;
    bool in_block = report->block != NULL && at - (uintptr_t)report->block < report->size;
    if (bad || !in_block)
        cm_print_style(printer, bad ? CM_STYLE_ALARM : CM_STYLE_FAINT);
    if (at >= range.begin && at < range.end)
        cm_text_hex(text, cm_peek_byte(at), 2);
    else
        cm_text_add(text, "--");
    if (bad || !in_block)
        cm_print_style(printer, CM_STYLE_PLAIN);
}

static void print_row(cm_printer *printer, const cm_report *report, dump range, uintptr_t row)
{
    cm_text *text = &printer->text;
    uintptr_t bad_column = (uintptr_t)report->address - row;
    cm_text_add(text, bad_column < ROW_BYTES ? "  > 0x" : "    0x");
    cm_text_hex(text, row, ADDRESS_DIGITS);
    cm_text_char(text, ' ');
    for (uintptr_t column = 0; column <= ROW_BYTES; column++) {
        char gap = column == bad_column + 1 && column > 0 ? ']' : ' ';
        cm_text_char(text, (char)(column == bad_column && column < ROW_BYTES ? '[' : gap));
        if (column < ROW_BYTES)
            print_byte(printer, report, range, row + column);
    }
    cm_text_add(text, " |");
    for (uintptr_t at = row; at < row + ROW_BYTES; at++) {
        unsigned char byte = at >= range.begin && at < range.end ? cm_peek_byte(at) : ' ';
        cm_text_char(text, (char)(byte >= ' ' && byte <= '~' ? byte : '.'));
    }
    cm_text_add(text, "|\n");
}

static void print_rows(cm_printer *printer, const cm_report *report, dump range)
{
    /* A bad byte on a guard page gets its row too, though it cannot be read. */
    uintptr_t bad = (uintptr_t)report->address;
    uintptr_t first = bad < range.begin ? bad : range.begin;
    uintptr_t last = bad >= range.end ? bad : range.end - 1;
    cm_text_char(&printer->text, '\n');
    for (uintptr_t row = first & ~(uintptr_t)(ROW_BYTES - 1); row <= last; row += ROW_BYTES)
        print_row(printer, report, range, row);
}

static void print_members(cm_printer *printer, dump range)
{
    cm_text *text = cm_print_key(printer, "dump_address");
    cm_text_char(text, '"');
    cm_text_address(text, range.begin);
    cm_text_add(text, "\",\"dump\":\"");
    for (uintptr_t at = range.begin; at < range.end; at++)
        cm_text_hex(text, cm_peek_byte(at), 2);
    cm_text_char(text, '"');
}

void cm_print_dump(cm_printer *printer, const cm_report *report)
{
    dump range = dump_of(report);
    if (range.begin >= range.end || !printer->options->dump)
        return;
    if (printer->json)
        print_members(printer, range);
    else
        print_rows(printer, report, range);
}
