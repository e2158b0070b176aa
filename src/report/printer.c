#include "report/printer.h"

#include "os/scratch.h"
#include "os/spare_stack.h"
#include "report/names.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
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

bool cm_colour_is_welcome(void)
{
    const char *no_colour = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    return (no_colour == NULL || no_colour[0] == '\0') &&
           (terminal == NULL || strcmp(terminal, "dumb") != 0);
}

cm_text *cm_printer_open(cm_printer *printer, const cm_options *options, cm_run_event event)
{
    *printer = (cm_printer){
        .options = options, .saved_errno = errno, .json = options->format == CM_REPORT_JSON};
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
    return &printer->text;
}

void cm_print_begin(cm_printer *printer)
{
    if (printer->has_destination)
        return;
    printer->has_destination = true;
    const char *log = printer->options->log_path;
    bool logging = log[0] != '\0' && open_log(&printer->output, log);
    if (printer->output.descriptor < 0)
        cm_output_to_stderr(&printer->output);
    if (log[0] != '\0' && !logging && !printer->json) {
        cm_text_add(&printer->text, "coalmine: cannot append to log_path ");
        cm_text_foreign(&printer->text, log, strlen(log));
        cm_text_char(&printer->text, '\n');
    }
    printer->colour = !printer->json && printer->output.terminal && cm_colour_is_welcome();
}

void cm_printer_close(cm_printer *printer)
{
    drain(&printer->text);
    cm_names_release(printer);
    if (printer->text.bytes != printer->small_buffer)
        cm_scratch_unmap(printer->text.bytes, BUFFER_SIZE);
    if (printer->supervisor >= 0)
        close(printer->supervisor);
    cm_output_end(&printer->output);
    errno = printer->saved_errno;
}

typedef struct job {
    const cm_options *options;
    void (*print)(cm_printer *printer, void *context);
    void *context;
} job;

static void run_job(void *context)
{
    const job *work = context;
    cm_printer printer;
    cm_printer_open(&printer, work->options, CM_EVENT_OF_REPORT);
    work->print(&printer, work->context);
    cm_printer_close(&printer);
}

void cm_with_printer(const cm_options *options, void (*print)(cm_printer *printer, void *context),
                     void *context)
{
    cm_on_spare_stack(run_job, &(job){options, print, context});
}

const char *cm_style_code(cm_style style)
{
    static const char *const codes[] = {"\033[0m", "\033[1;31m", "\033[1m", "\033[2m"};
    return codes[style];
}

void cm_print_style(cm_printer *printer, cm_style style)
{
    if (printer->colour)
        cm_text_add(&printer->text, cm_style_code(style));
}

cm_text *cm_print_key(cm_printer *printer, const char *name)
{
    cm_text_char(&printer->text, ',');
    cm_text_json(&printer->text, name);
    cm_text_char(&printer->text, ':');
    return &printer->text;
}

const char *cm_program_name(void)
{
    return program_invocation_short_name != NULL ? program_invocation_short_name : "";
}

static void add_two_digits(cm_text *text, char separator, uint64_t number)
{
    cm_text_char(text, separator);
    cm_text_unsigned(text, number / 10);
    cm_text_unsigned(text, number % 10);
}

static uint64_t days_in(uint64_t year, uint64_t month)
{
    static const unsigned char days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return days[month] + (month == 1 && leap ? 1U : 0U);
}

/* In UTC, as RFC 3339 has it. gmtime_r takes a lock, and may allocate. */
static void add_time(cm_text *text)
{
    enum { DAY = 24 * 3600 };
    struct timespec now = {0};
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t seconds = (uint64_t)now.tv_sec;
    uint64_t day = seconds / DAY;
    uint64_t months = UINT64_C(1970) * 12;
    for (; day >= days_in(months / 12, months % 12); months++)
        day -= days_in(months / 12, months % 12);
    cm_text_unsigned(text, months / 12);
    add_two_digits(text, '-', months % 12 + 1);
    add_two_digits(text, '-', day + 1);
    add_two_digits(text, 'T', seconds % DAY / 3600);
    add_two_digits(text, ':', seconds % 3600 / 60);
    add_two_digits(text, ':', seconds % 60);
    uint64_t milliseconds = (uint64_t)now.tv_nsec / 1000000;
    add_two_digits(text, '.', milliseconds / 10);
    cm_text_unsigned(text, milliseconds % 10);
    cm_text_char(text, 'Z');
}

void cm_print_time(cm_printer *printer)
{
    cm_text_add(&printer->text, "  Time: ");
    add_time(&printer->text);
    cm_text_char(&printer->text, '\n');
}

void cm_print_heading(cm_printer *printer, const char *kind, cm_style style)
{
    cm_text *text = &printer->text;
    cm_print_begin(printer);
    if (printer->json) {
        cm_text_add(text, "{\"coalmine\":1");
        cm_text_json(cm_print_key(printer, "kind"), kind);
        cm_text_unsigned(cm_print_key(printer, "pid"), (uint64_t)getpid());
        cm_text_json(cm_print_key(printer, "program"), cm_program_name());
        cm_text_char(cm_print_key(printer, "time"), '"');
        add_time(text);
        cm_text_char(text, '"');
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
    cm_text_foreign(text, cm_program_name(), strlen(cm_program_name()));
    cm_text_char(text, ')');
}
