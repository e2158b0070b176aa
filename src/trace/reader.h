/* Reads an allocation log as a stream of events. docs/traces.md has the formats. */
#ifndef COALMINE_TRACE_READER_H
#define COALMINE_TRACE_READER_H

#include "trace/event.h"

#include <stdio.h>

/* No block that a log claims to have got may be larger: 256 TiB. */
#define CM_TRACE_MAX_SIZE ((uint64_t)1 << 48)

enum { CM_TRACE_TEXT_SIZE = 256 };

typedef struct cm_trace_source {
    FILE *stream;
    const char *format; /* One of CM_TRACE_FORMAT_NAMES, or NULL to tell by the content. */
    cm_trace_sink *sink;
    void (*progress)(uint64_t bytes_read, void *context); /* Optional. */
    void *context;
    bool lenient; /* Skip damaged lines. */
} cm_trace_source;

#define CM_TRACE_FORMAT_NAMES "coalmine, ltrace, mtrace, valgrind or rep"
bool cm_trace_is_format(const char *name);

/* What a log says about itself. Each text is empty if it does not apply. */
typedef struct cm_trace_info {
    const char *format;
    char title[CM_TRACE_TEXT_SIZE];
    char cut[CM_TRACE_TEXT_SIZE];      /* Why the log stops before the program's end. */
    char note[2 * CM_TRACE_TEXT_SIZE]; /* What the log could not tell. */
    char error[CM_TRACE_TEXT_SIZE];    /* Why reading failed... */
    uint64_t error_line;               /* ...and where, or 0. */
    bool error_is_damage;              /* A lenient reading would go on. */
    uint64_t damaged_lines;            /* Those that were skipped, and what the first was. */
    uint64_t first_damaged_line;
    char first_damage[CM_TRACE_TEXT_SIZE];
} cm_trace_info;

/* False if the stream is damaged or holds no events, or if the sink stops it. */
bool cm_trace_read(const cm_trace_source *source, cm_trace_info *info);

#endif
