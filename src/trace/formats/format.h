/* What the reader and the parser of each format offer one another. */
#ifndef COALMINE_TRACE_FORMATS_FORMAT_H
#define COALMINE_TRACE_FORMATS_FORMAT_H

#include "trace/formats/lines.h"
#include "trace/formats/scan.h"
#include "trace/reader.h"

typedef struct cm_reader {
    const cm_trace_source *source;
    cm_trace_info *info;
    cm_lines lines;
    bool has_events;
    bool has_records;  /* Of Coalmine's, on lines that no format took. */
    bool may_be_empty; /* The log itself says that the program made no calls. */
    bool stopped;      /* The failure is not the line's alone, so skipping it is no help. */
    bool refused;      /* Not for damage, so a missing line end is no excuse. */
} cm_reader;

/* Every function gets `state_size` bytes that began as zeroes. */
typedef struct cm_format {
    const char *name;
    size_t state_size;
    /* Sees each line until some format returns true. That one then parses it. */
    bool (*recognises)(void *state, const char *line);
    /* Skips what is not a record. Returns false after cm_reader_fail. */
    bool (*parse)(cm_reader *reader, void *state, const char *line);
    void (*finish)(cm_reader *reader, void *state); /* Optional: after the last line. */
    void (*release)(void *state);                   /* Optional. */
} cm_format;

extern const cm_format cm_format_native, cm_format_ltrace, cm_format_mtrace, cm_format_valgrind,
    cm_format_rep;

/* Stamps the event with its line and passes it on. False if reading must stop. */
bool cm_reader_emit(cm_reader *reader, cm_trace_event *event);

/* Says what is wrong with the current line. Returns false. */
__attribute__((format(printf, 2, 3))) bool cm_reader_fail(cm_reader *reader, const char *format,
                                                          ...);

/* Fails because the word at `cursor` is not the `expected` thing. */
bool cm_reader_expected(cm_reader *reader, const char *expected, const char *cursor);

/* Says why the log is incomplete. The first reason stands. */
__attribute__((format(printf, 2, 3))) void cm_reader_cut(cm_reader *reader, const char *format,
                                                         ...);

/* Adds to what the log could not tell. */
__attribute__((format(printf, 2, 3))) void cm_reader_note(cm_reader *reader, const char *format,
                                                          ...);

static inline const char *cm_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

#endif
