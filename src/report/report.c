/* The report of a fault, in text and in JSON. */
#include "report/report.h"

#include "os/probe.h"
#include "os/registers.h"
#include "report/printer.h"
#include "stack/unwind.h"

#include <stdlib.h>

enum { ROW_BYTES = 16, CONTEXT_ROWS = 2, ADDRESS_DIGITS = 12 };

static const struct {
    const char *name;
    const char *meaning;
} kinds[] = {
    [CM_MISUSE_DOUBLE_FREE] = {"double-free", "The block had been freed already."},
    [CM_MISUSE_INVALID_FREE] = {"invalid-free", "The pointer is not the start of a live block."},
    [CM_MISUSE_OVERFLOW] = {"heap-overflow", "Memory past the end of the block was touched."},
    [CM_MISUSE_UNDERFLOW] = {"heap-underflow", "Memory in front of the block was touched."},
    [CM_MISUSE_WRITE_AFTER_FREE] = {"write-after-free",
                                    "The block was written after it was freed."},
    [CM_MISUSE_USE_AFTER_FREE] = {"use-after-free", "The block was used after it was freed."},
    [CM_MISUSE_INVALID_POINTER] = {"invalid-pointer",
                                   "The pointer is not the start of a live block."},
    [CM_MISUSE_CORRUPT_INDEX] = {"corrupt-index", "The allocator's own records were overwritten."},
    [CM_MISUSE_MISMATCHED_FREE] = {"mismatched-free",
                                   "The block was released by the wrong family of calls."},
    [CM_MISUSE_SIZE_MISMATCH] = {"size-mismatch",
                                 "The size given to free it is not the size it was asked with."},
};

/* The recorder defines this, to put faults in its log. */
__attribute__((weak, visibility("default"))) void cm_malloc_on_fault(const char *kind,
                                                                     const void *address);

typedef struct dump {
    uintptr_t begin;
    uintptr_t end;
} dump;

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
    return range;
}

static int64_t offset_of(const cm_report *report)
{
    return (intptr_t)((uintptr_t)report->address - (uintptr_t)report->block);
}

static const char *found_by(const cm_report *report)
{
    if (report->signal_context != NULL)
        return cm_access_kind(report->signal_context);
    return report->call != NULL ? report->call : "check";
}

static void print_stack(cm_printer *printer, const char *title, const char *key,
                        const uintptr_t *frames, size_t count)
{
    if (count == 0)
        return;
    if (printer->json)
        cm_print_key(printer, key);
    else
        cm_text_add(&printer->text, title);
    cm_print_frames(printer, frames, count);
}

static void print_stacks(cm_printer *printer, const cm_options *options, const cm_report *report)
{
    uintptr_t here[CM_MAX_STACK_DEPTH];
    size_t count = 0;
    if (options->stack_depth > 0)
        count = cm_unwind_afresh(report->signal_context, here, CM_MAX_STACK_DEPTH);
    print_stack(printer, "\n  found at:\n", "found_stack", here, count);

    const uintptr_t *frames = NULL;
    count = cm_stack_frames(report->freed_by, &frames);
    print_stack(printer, "\n  freed at:\n", "freed_stack", frames, count);
    count = cm_stack_frames(report->allocated_by, &frames);
    print_stack(printer, "\n  allocated at:\n", "allocated_stack", frames, count);
}

/* ---- Text ---- */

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

static void print_dump(cm_printer *printer, const cm_report *report)
{
    dump range = dump_of(report);
    if (range.begin >= range.end)
        return;
    /* A bad byte on a guard page gets its row too, though it cannot be read. */
    uintptr_t bad = (uintptr_t)report->address;
    uintptr_t first = bad < range.begin ? bad : range.begin;
    uintptr_t last = bad >= range.end ? bad : range.end - 1;
    cm_text_char(&printer->text, '\n');
    for (uintptr_t row = first & ~(uintptr_t)(ROW_BYTES - 1); row <= last; row += ROW_BYTES)
        print_row(printer, report, range, row);
}

static void print_summary(cm_printer *printer, const cm_report *report)
{
    cm_text *text = &printer->text;
    if (report->block == NULL) {
        cm_text_add(text, " at ");
        cm_text_address(text, (uintptr_t)report->address);
        return;
    }
    cm_text_add(text, " in block ");
    cm_text_address(text, (uintptr_t)report->block);
    cm_text_add(text, " of ");
    cm_text_count(text, report->size, "byte");
    if (report->kind == CM_MISUSE_SIZE_MISMATCH) {
        cm_text_add(text, ", freed as ");
        cm_text_count(text, report->claimed_size, "byte");
    } else if (report->kind != CM_MISUSE_DOUBLE_FREE && report->kind != CM_MISUSE_MISMATCHED_FREE) {
        cm_text_add(text, ", at offset ");
        cm_text_signed(text, offset_of(report));
    }
}

static bool is_earlier_write(const cm_report *report)
{
    return report->signal_context == NULL &&
           (report->kind == CM_MISUSE_OVERFLOW || report->kind == CM_MISUSE_UNDERFLOW ||
            report->kind == CM_MISUSE_WRITE_AFTER_FREE);
}

static const char *next_step(const cm_options *options, const cm_report *report)
{
    if (options->profile == CM_PROFILE_DEFAULT && report->block != NULL &&
        report->allocated_by == 0)
        return "\n  To see where the block came from, run the program under `coalmine run`.\n";
    if (options->profile == CM_PROFILE_DEBUG && is_earlier_write(report) &&
        report->kind != CM_MISUSE_UNDERFLOW)
        return "\n  The write came earlier. To stop at it, try `coalmine run --profile guard`.\n";
    return "";
}

static void print_text(cm_printer *printer, const cm_options *options, const cm_report *report)
{
    cm_text *text = &printer->text;
    print_summary(printer, report);
    cm_text_add(text, "\n  ");
    cm_text_add(text, kinds[report->kind].meaning);
    if (report->hint != NULL) {
        cm_text_add(text, "\n  ");
        cm_text_add(text, report->hint);
    }
    cm_text_add(text, report->signal_context != NULL ? "\n  Found at the " : "\n  Found by ");
    cm_text_add(text, found_by(report));
    cm_text_add(text, " in ");
    cm_print_process(printer);
    cm_text_add(text, ".\n");
    print_dump(printer, report);
    print_stacks(printer, options, report);
    cm_text_add(text, next_step(options, report));
}

/* ---- JSON ---- */

static void print_address(cm_printer *printer, const char *key, uintptr_t address)
{
    cm_text *text = cm_print_key(printer, key);
    cm_text_char(text, '"');
    cm_text_address(text, address);
    cm_text_char(text, '"');
}

static void print_json(cm_printer *printer, const cm_options *options, const cm_report *report)
{
    cm_text *text = &printer->text;
    cm_text_json(cm_print_key(printer, "found_by"), found_by(report));
    print_address(printer, "address", (uintptr_t)report->address);
    if (report->block != NULL) {
        print_address(printer, "block", (uintptr_t)report->block);
        cm_text_unsigned(cm_print_key(printer, "size"), report->size);
        cm_text_signed(cm_print_key(printer, "offset"), offset_of(report));
    }
    if (report->kind == CM_MISUSE_SIZE_MISMATCH)
        cm_text_unsigned(cm_print_key(printer, "claimed_size"), report->claimed_size);
    if (report->hint != NULL)
        cm_text_json(cm_print_key(printer, "hint"), report->hint);
    dump range = dump_of(report);
    if (range.begin < range.end) {
        print_address(printer, "dump_address", range.begin);
        cm_text_char(cm_print_key(printer, "dump"), '"');
        for (uintptr_t at = range.begin; at < range.end; at++)
            cm_text_hex(text, cm_peek_byte(at), 2);
        cm_text_char(text, '"');
    }
    print_stacks(printer, options, report);
    cm_text_add(text, "}\n");
}

void cm_report_fault(const cm_options *options, const cm_report *report)
{
    if (cm_malloc_on_fault != NULL)
        cm_malloc_on_fault(kinds[report->kind].name, report->address);
    cm_printer printer;
    cm_printer_open(&printer, options, CM_EVENT_OF_FAULT);
    cm_print_heading(&printer, kinds[report->kind].name, CM_STYLE_ALARM);
    (printer.json ? print_json : print_text)(&printer, options, report);
    cm_printer_close(&printer);
    if (!options->continue_after_fault || report->signal_context != NULL)
        abort();
}
