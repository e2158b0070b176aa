#include "cli/shell/report.h"

#include <ctype.h>

#include "cli/common/message.h"
#include "cli/shell/blame.h"

enum { ROW_BYTES = 16 };
#define NO_MARK SIZE_MAX
#define ALARM "\033[1;31m"
#define PLAIN "\033[0m"

typedef struct dump {
    FILE *stream;
    size_t begin, end;
    size_t marked;
} dump;

static void print_row(const shell_sandbox *sandbox, const dump *range, size_t row)
{
    bool colour = cli_use_colour(range->stream);
    char text[ROW_BYTES + 1] = "";
    fprintf(range->stream, "  " SHELL_ADDRESS " ", row);
    for (size_t address = row; address < row + ROW_BYTES; address++) {
        bool shown = address >= range->begin && address < range->end;
        unsigned char byte = shown ? shell_peek(sandbox, address) : ' ';
        text[address - row] = (char)(byte < 0x80 && isprint(byte) ? byte : '.');
        if (address == range->marked)
            fprintf(range->stream, colour ? ALARM "[%02x]" PLAIN : "[%02x]", byte);
        else if (address == row || address - 1 != range->marked)
            fputc(' ', range->stream);
        if (address != range->marked)
            fprintf(range->stream, shown ? "%02x" : "  ", byte);
    }
    fprintf(range->stream, "%s |%s|\n", range->marked == row + ROW_BYTES - 1 ? "" : " ", text);
}

static void print_dump(const shell_sandbox *sandbox, dump range)
{
    if (range.begin < sandbox->begin)
        range.begin = sandbox->begin;
    if (range.end > sandbox->end)
        range.end = sandbox->end;
    for (size_t row = range.begin - range.begin % ROW_BYTES; row < range.end; row += ROW_BYTES)
        print_row(sandbox, &range, row);
}

void shell_print_bytes(const shell_sandbox *sandbox, size_t begin, size_t end)
{
    print_dump(sandbox, (dump){stdout, begin, end, NO_MARK});
}

static const char *explanation_of(const cm_fault *fault)
{
    switch (fault->kind) {
    case CM_FAULT_DOUBLE_FREE:
        return "the block has been freed already";
    case CM_FAULT_USE_AFTER_FREE:
        return "the block has been freed";
    case CM_FAULT_OVERFLOW:
        return "a write past the end changed the tail canary";
    case CM_FAULT_UNDERFLOW:
        return "a write before the start changed the header";
    case CM_FAULT_WRITE_AFTER_FREE:
        return "the block was written to after it was freed";
    case CM_FAULT_CORRUPT_INDEX:
        return "the heap's own records disagree";
    default:
        return fault->block != NULL ? "the pointer is not the start of its block"
                                    : "no block starts here";
    }
}

void shell_print_fault(const shell_sandbox *sandbox, const cm_fault *found)
{
    cm_fault cause = shell_blame(sandbox, found);
    const cm_fault *fault = &cause;
    size_t address = shell_address_of(sandbox, fault->address);
    fflush(stdout);
    fprintf(stderr, cli_use_colour(stderr) ? "coalmine: " ALARM "%s" PLAIN : "coalmine: %s",
            cm_fault_name(fault->kind));
    fprintf(stderr, " at " SHELL_ADDRESS ": %s\n", address, explanation_of(fault));
    if (fault->block != NULL) {
        size_t block = shell_address_of(sandbox, fault->block);
        fprintf(stderr, "  offset %td of block %s (%zu byte%s at " SHELL_ADDRESS ")\n",
                (ptrdiff_t)(address - block), shell_name_of(&sandbox->names, fault->block),
                fault->size, cli_plural(fault->size), block);
    }
    if (fault->block != found->block)
        fprintf(stderr, "  it ran on into the header of block %s, at " SHELL_ADDRESS "\n",
                shell_name_of(&sandbox->names, found->block),
                shell_address_of(sandbox, found->block));
    if (shell_sandbox_holds(sandbox, address, 1)) {
        size_t row = address - address % ROW_BYTES;
        print_dump(sandbox, (dump){stderr, row - ROW_BYTES, row + (size_t)2 * ROW_BYTES, address});
    }
}
