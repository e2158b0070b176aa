/* Finds Coalmine's records among whatever else a serial port or a terminal puts on a line. */
#ifndef COALMINE_TRACE_FORMATS_SERIAL_H
#define COALMINE_TRACE_FORMATS_SERIAL_H

#include "trace/array.h"

#include <stdbool.h>

typedef CM_ARRAY(char) cm_line_copy;

/* `line` without colours and cursor movements; it is either `line` or in `copy`. */
const char *cm_without_escapes(const char *line, cm_line_copy *copy);

/* The colon of the first record on the line, or NULL. After other text, it takes a record that
 * could hardly be prose. `stamped` says that the lines of this log are known to have a prefix. */
const char *cm_find_record(const char *line, bool stamped);

/* Of a line with no record: whether it was one before its colon or letter was damaged. */
bool cm_is_garbled_record(const char *line);

#endif
