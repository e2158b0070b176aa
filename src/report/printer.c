#include "report/printer.h"

#include "os/scratch.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A report that fits is one write, so processes that share a log do not interleave. */
enum { BUFFER_SIZE = 256 * 1024 };

static void drain(cm_text *text)
{
    cm_output_write(&((cm_printer *)text)->output, text->bytes, text->length);
    text->length = 0;
}

static bool open_log(cm_output *output, const char *pattern)
{
    char path[CM_LOG_PATH_CAPACITY + 32];
    cm_text text = {.bytes = path, .capacity = sizeof path - 1};
    for (; *pattern != '\0'; pattern++) {
        if (pattern[0] == '%' && pattern[1] == 'p') {
            cm_text_unsigned(&text, (uint64_t)getpid());
            pattern++;
        } else {
            cm_text_char(&text, *pattern);
        }
    }
    path[text.length] = '\0';
    return cm_output_to_file(output, path);
}

static bool wants_colour(const cm_output *output)
{
    const char *no_colour = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    return isatty(output->descriptor) && (no_colour == NULL || no_colour[0] == '\0') &&
           (terminal == NULL || strcmp(terminal, "dumb") != 0);
}

cm_text *cm_printer_open(cm_printer *printer, const cm_options *options, cm_run_event event)
{
    *printer = (cm_printer){.saved_errno = errno, .json = options->format == CM_REPORT_JSON};
    cm_output_begin(&printer->output);

    char *buffer = cm_scratch_map(BUFFER_SIZE);
    printer->text =
        (cm_text){.bytes = buffer != NULL ? buffer : printer->small_buffer,
                  .capacity = buffer != NULL ? BUFFER_SIZE : sizeof printer->small_buffer,
                  .drain = drain};

    int lent_stderr = -1;
    printer->supervisor = cm_supervisor_connect(options->supervisor, event, &lent_stderr);
    if (lent_stderr >= 0)
        cm_output_adopt(&printer->output, lent_stderr);
    else
        cm_output_to_stderr(&printer->output);

    const char *log = options->log_path;
    if (log[0] != '\0' && !open_log(&printer->output, log) && !printer->json) {
        cm_text_add(&printer->text, "coalmine: cannot append to log_path ");
        cm_text_foreign(&printer->text, log, strlen(log));
        cm_text_char(&printer->text, '\n');
    }
    printer->colour = !printer->json && wants_colour(&printer->output);
    return &printer->text;
}

void cm_printer_close(cm_printer *printer)
{
    drain(&printer->text);
    if (printer->text.bytes != printer->small_buffer)
        cm_scratch_unmap(printer->text.bytes, BUFFER_SIZE);
    if (printer->supervisor >= 0)
        close(printer->supervisor);
    cm_output_end(&printer->output);
    errno = printer->saved_errno;
}

void cm_print_style(cm_printer *printer, cm_style style)
{
    static const char *const codes[] = {"\033[0m", "\033[1;31m", "\033[1m", "\033[2m"};
    if (printer->colour)
        cm_text_add(&printer->text, codes[style]);
}

cm_text *cm_print_key(cm_printer *printer, const char *name)
{
    cm_text_char(&printer->text, ',');
    cm_text_json(&printer->text, name);
    cm_text_char(&printer->text, ':');
    return &printer->text;
}

static const char *program_name(void)
{
    return program_invocation_short_name != NULL ? program_invocation_short_name : "";
}

void cm_print_heading(cm_printer *printer, const char *kind, cm_style style)
{
    cm_text *text = &printer->text;
    if (printer->json) {
        cm_text_add(text, "{\"coalmine\":1");
        cm_text_json(cm_print_key(printer, "kind"), kind);
        cm_text_unsigned(cm_print_key(printer, "pid"), (uint64_t)getpid());
        cm_text_json(cm_print_key(printer, "program"), program_name());
        return;
    }
    cm_text_add(text, "coalmine: ");
    cm_print_style(printer, style);
    cm_text_add(text, kind);
    cm_print_style(printer, CM_STYLE_PLAIN);
}

void cm_print_process(cm_printer *printer)
{
    cm_text *text = &printer->text;
    cm_text_add(text, "process ");
    cm_text_unsigned(text, (uint64_t)getpid());
    cm_text_add(text, " (");
    cm_text_foreign(text, program_name(), strlen(program_name()));
    cm_text_char(text, ')');
}
