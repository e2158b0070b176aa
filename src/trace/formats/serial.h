/* Finds Coalmine's records among whatever else a serial port or a terminal puts on a line. */
#ifndef COALMINE_TRACE_FORMATS_SERIAL_H
#define COALMINE_TRACE_FORMATS_SERIAL_H

#include "trace/array.h"

#include <stdbool.h>
#include <stdint.h>

typedef CM_ARRAY(char) cm_line_copy;

/* `line` without colours and cursor movements; it is either `line` or in `copy`. */
const char *cm_without_escapes(const char *line, cm_line_copy *copy);

/* What a terminal or a logger puts before each line, without blanks and with every number as 0. */
typedef struct cm_stamp {
    char shape[64]; /* Empty if the lines are not known to have one. */
} cm_stamp;

/* The stamp that the text from `line` to `end` would be. */
cm_stamp cm_stamp_of(const char *line, const char *end);

/* The colon of the first record on the line, or NULL. After text other than `stamp`, which may be
 * NULL, it takes a record that could hardly be prose. */
const char *cm_find_record(const char *line, const cm_stamp *stamp);

/* Of a line with no record: whether it was one before its colon or letter was damaged or lost.
 * `neighbour` is an address in the same heap, or 0; without it, a loss is not noticed. */
bool cm_is_garbled_record(const char *line, const cm_stamp *stamp, uint64_t neighbour);

#endif
