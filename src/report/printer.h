/* Where one report goes, and the pieces that all reports share. */
#ifndef COALMINE_REPORT_PRINTER_H
#define COALMINE_REPORT_PRINTER_H

#include "options/options.h"
#include "os/output.h"
#include "report/supervisor.h"
#include "stack/depot.h"
#include "text/text.h"

typedef struct cm_printer {
    cm_text text; /* First, so that its drain can find the rest. */
    cm_output output;
    int supervisor; /* The connection to `coalmine run`, or -1. */
    bool json;
    bool colour;
    int saved_errno;
    char small_buffer[256]; /* For when no memory can be mapped. */
} cm_printer;

typedef enum cm_style { CM_STYLE_PLAIN, CM_STYLE_ALARM, CM_STYLE_STRONG, CM_STYLE_FAINT } cm_style;

/* Prints to log_path, else to the stderr of `coalmine run`, else to stderr. Always
 * succeeds, though the text may go nowhere. Closing restores errno. */
cm_text *cm_printer_open(cm_printer *printer, const cm_options *options, cm_run_event event);
void cm_printer_close(cm_printer *printer);

/* "coalmine: KIND", or the start of a JSON object with the kind and the process. */
void cm_print_heading(cm_printer *printer, const char *kind, cm_style style);

/* "process 123 (name)". */
void cm_print_process(cm_printer *printer);

void cm_print_style(cm_printer *printer, cm_style style);

/* `,"name":`, for a member that is not the first of its object. */
cm_text *cm_print_key(cm_printer *printer, const char *name);

/* A line for each frame, or a JSON array. */
void cm_print_frames(cm_printer *printer, const uintptr_t *frames, size_t count);

#endif
