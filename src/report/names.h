/* Gives frames their names. `coalmine run` knows files, lines and inlined calls; without it, a
 * module's symbol table still names functions. */
#ifndef COALMINE_REPORT_NAMES_H
#define COALMINE_REPORT_NAMES_H

#include "report/printer.h"

typedef struct cm_named_frame {
    cm_frame frame;
    uintptr_t address;              /* Inside the call, which may be the last of its line. */
    const cm_logged_module *module; /* NULL if it is in none; `place` is then empty. */
    cm_code_place place;
    cm_source_places sources; /* At least one. */
} cm_named_frame;

/* Valid until the next call. NULL if there is no memory. */
const cm_named_frame *cm_name_frame(cm_printer *printer, cm_frame frame);

void cm_names_release(cm_printer *printer);

/* "outer::inner" for the symbol of a C++ or Rust function, as far as that can be told without the
 * types; else empty. */
void cm_qualified_name(const char *symbol, cm_text *name);

#endif
