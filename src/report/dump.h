/* The bytes around a fault. */
#ifndef COALMINE_REPORT_DUMP_H
#define COALMINE_REPORT_DUMP_H

#include "report/printer.h"
#include "report/report.h"

/* Rows of hex, or two members of a JSON object; nothing if no byte can be read. */
void cm_print_dump(cm_printer *printer, const cm_report *report);

#endif
