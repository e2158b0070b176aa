/* Cuts a stream into lines, however it was saved: with LF, CRLF or CR, with a
 * byte-order mark, or as UTF-16. */
#ifndef COALMINE_TRACE_FORMATS_LINES_H
#define COALMINE_TRACE_FORMATS_LINES_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define CM_TRACE_MAX_LINE ((size_t)1 << 20)

typedef struct cm_lines {
    uint64_t number;        /* Of the latest line. */
    uint64_t bytes_read;    /* From the stream. */
    bool terminated;        /* False if the stream ended in the latest line. */
    bool too_long;          /* These three say why there is no next line, */
    int error;              /* unless the stream simply ended. */
    const char *compressor; /* "xz", "gzip" and so on. */

    FILE *stream;
    char *buffer;
    size_t capacity, begin, end;
    enum { CM_LINES_BYTES, CM_LINES_UTF16_LE, CM_LINES_UTF16_BE } encoding;
    bool after_cr;
} cm_lines;

void cm_lines_open(cm_lines *lines, FILE *stream);
void cm_lines_close(cm_lines *lines);

/* The next line, or NULL. It has no blanks at either end, and lasts until the
 * next call. Zero bytes in it have become spaces. */
char *cm_lines_next(cm_lines *lines);

#endif
