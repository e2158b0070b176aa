/* Where one report goes, and the pieces that all reports share. */
#ifndef COALMINE_REPORT_PRINTER_H
#define COALMINE_REPORT_PRINTER_H

#include "options/options.h"
#include "os/output.h"
#include "report/supervisor.h"
#include "stack/depot.h"
#include "text/text.h"

/* Too large for a thread's own stack: see os/spare_stack.h. */
typedef struct cm_printer {
    cm_text text; /* First, so that its drain can find the rest. */
    const cm_options *options;
    cm_output output;
    bool has_destination;
    int supervisor; /* The connection to `coalmine run`, or -1. */
    bool json;
    bool colour;
    int saved_errno;
    struct cm_named_frame *names;                        /* See names.h. */
    uint64_t modules[(1 << CM_MODULE_NUMBER_BITS) / 64]; /* A bit for each that was printed. */
    char small_buffer[256];                              /* For when no memory can be mapped. */
} cm_printer;

typedef enum cm_style { CM_STYLE_PLAIN, CM_STYLE_ALARM, CM_STYLE_STRONG, CM_STYLE_FAINT } cm_style;

/* Prints to log_path, else to the stderr of `coalmine run`, else to stderr. Always succeeds,
 * though the text may go nowhere. No log is made until a heading is printed. Closing restores
 * errno. */
cm_text *cm_printer_open(cm_printer *printer, const cm_options *options, cm_run_event event);
void cm_printer_close(cm_printer *printer);

/* Opens a printer on a spare stack, for the length of a call to `print`. */
void cm_with_printer(const cm_options *options, void (*print)(cm_printer *printer, void *context),
                     void *context);

/* Comes before any text. cm_print_heading does it too. */
void cm_print_begin(cm_printer *printer);

/* "coalmine: KIND", or the start of a JSON object with the kind, the process and the time. */
void cm_print_heading(cm_printer *printer, const char *kind, cm_style style);

/* A whole report, of one line. */
void cm_print_notice(cm_printer *printer, const char *message);

/* "process 123 (name)". */
void cm_print_process(cm_printer *printer);

/* A line with the time. */
void cm_print_time(cm_printer *printer);

void cm_print_style(cm_printer *printer, cm_style style);

/* `,"name":`, for a member that is not the first of its object. */
cm_text *cm_print_key(cm_printer *printer, const char *name);

/* A line for each frame and one for the thread, or the members ROLE_stack and ROLE_thread. */
void cm_print_stack(cm_printer *printer, const char *role, const cm_stack *stack);

/* In text, the build ids of the modules that the stacks so far have passed through. */
void cm_print_modules(cm_printer *printer);

/* These three make no system call. */
const char *cm_program_name(void);
bool cm_colour_is_welcome(void);
const char *cm_style_code(cm_style style);

#endif
