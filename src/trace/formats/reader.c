/* trace/reader.h: picks the format, and gives it the lines. */
#include "trace/array.h"
#include "trace/formats/format.h"
#include "trace/formats/serial.h"

#include <inttypes.h>
#include <stdarg.h>

/* ltrace comes late because it alone finds records in the middle of other text. */
static const cm_format *const formats[] = {&cm_format_native, &cm_format_valgrind,
                                           &cm_format_mtrace, &cm_format_ltrace, &cm_format_rep};
enum {
    FORMAT_COUNT = sizeof formats / sizeof(cm_format *),
    LONGEST_QUOTE = 40,
    LINES_PER_PROGRESS_REPORT = 1 << 14,
};

bool cm_reader_fail(cm_reader *reader, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reader->info->error, sizeof reader->info->error, format, arguments);
    va_end(arguments);
    reader->info->error_line = reader->lines.number;
    return false;
}

bool cm_reader_expected(cm_reader *reader, const char *expected, const char *cursor)
{
    cursor = cm_after_blanks(cursor);
    if (*cursor == '\0')
        return cm_reader_fail(reader, "expected %s, but the line ends", expected);
    size_t length = 1 + strcspn(cursor + 1, " \t,)");
    const char *too_large =
        length >= sizeof "0x" + 16 && strspn(cursor, "0123456789abcdefx") >= length
            ? ", which does not fit in 64 bits"
            : "";
    return cm_reader_fail(reader, "expected %s, but found '%.*s'%s", expected,
                          (int)(length < LONGEST_QUOTE ? length : LONGEST_QUOTE), cursor,
                          too_large);
}

void cm_reader_cut(cm_reader *reader, const char *format, ...)
{
    if (reader->info->cut[0] != '\0')
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reader->info->cut, sizeof reader->info->cut, format, arguments);
    va_end(arguments);
}

void cm_reader_note(cm_reader *reader, const char *format, ...)
{
    char *note = reader->info->note;
    size_t length = strlen(note);
    if (length > 0 && length + sizeof "; " < sizeof reader->info->note)
        length = (size_t)(stpcpy(note + length, "; ") - note);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note + length, sizeof reader->info->note - length, format, arguments);
    va_end(arguments);
}

static bool is_within_limits(cm_reader *reader, const cm_trace_event *event)
{
    if (event->address == 0 && event->kind != CM_TRACE_FAULT)
        return true; /* Programs do ask for the impossible, and are refused. */
    uint64_t largest = event->size > event->alignment ? event->size : event->alignment;
    if (largest > CM_TRACE_MAX_SIZE)
        return cm_reader_fail(reader, "%s of %" PRIu64 " bytes is over the limit of 256 TiB",
                              largest == event->size ? "a size" : "an alignment", largest);
    if (event->size >= UINT64_MAX - event->address && event->size != 0)
        return cm_reader_fail(reader, "the block runs past the end of the address space");
    return true;
}

bool cm_reader_emit(cm_reader *reader, cm_trace_event *event)
{
    event->line = reader->lines.number;
    reader->has_events |= event->kind <= CM_TRACE_UNSEEN;
    if (is_within_limits(reader, event)) {
        const char *objection = reader->source->sink(event, reader->source->context);
        if (objection == NULL)
            return true;
        cm_reader_fail(reader, "%s", objection);
        reader->stopped = true;
    }
    reader->refused = true;
    return false;
}

static size_t format_named(const char *name)
{
    size_t i = 0;
    while (i < FORMAT_COUNT && strcmp(formats[i]->name, name) != 0)
        i++;
    return i;
}

bool cm_trace_is_format(const char *name)
{
    return format_named(name) < FORMAT_COUNT;
}

static size_t format_recognising(void *const *states, const char *line)
{
    size_t i = 0;
    while (i < FORMAT_COUNT && !formats[i]->recognises(states[i], line))
        i++;
    return i;
}

/* A record that the end of the file broke off is a cut, not damage. */
static bool excuse_last_line(cm_reader *reader)
{
    if (reader->lines.terminated || reader->refused || !reader->has_events)
        return false;
    reader->info->error[0] = '\0';
    reader->info->error_line = 0;
    cm_reader_cut(reader, "the file ends in the middle of line %" PRIu64, reader->lines.number);
    return true;
}

static bool skip_damaged_line(cm_reader *reader)
{
    cm_trace_info *info = reader->info;
    info->error_is_damage = !reader->stopped;
    if (reader->stopped || !reader->source->lenient)
        return false;
    if (info->damaged_lines++ == 0) {
        info->first_damaged_line = info->error_line;
        memcpy(info->first_damage, info->error, sizeof info->error);
    }
    info->error[0] = '\0';
    info->error_line = 0;
    info->error_is_damage = reader->refused = false;
    return true;
}

static bool ended_well(cm_reader *reader)
{
    const cm_lines *lines = &reader->lines;
    if (lines->too_long)
        return cm_reader_fail(reader, "the line is over the limit of 1 MiB");
    if (lines->error != 0)
        cm_reader_fail(reader, "cannot read it: %s", strerror(lines->error));
    else if (lines->compressor != NULL)
        cm_reader_fail(reader, "it is compressed; pipe it through '%s -dc' and read '-'",
                       lines->compressor);
    else if (reader->has_events || reader->may_be_empty)
        return true;
    else if (reader->info->format != NULL)
        cm_reader_fail(reader, "no allocation events in this %s log", reader->info->format);
    else if (reader->has_records)
        cm_reader_fail(reader, "it has records but not a log's first line, as when a capture "
                               "begins late; --format coalmine reads what there is");
    else
        cm_reader_fail(reader, "no allocation events: %s",
                       lines->number == 0 ? "it is empty"
                                          : "it is not a " CM_TRACE_FORMAT_NAMES " log");
    reader->info->error_line = 0;
    return false;
}

static bool read_lines(cm_reader *reader, void *const *states)
{
    const cm_trace_source *source = reader->source;
    size_t chosen = source->format != NULL ? format_named(source->format) : FORMAT_COUNT;
    for (const char *line; (line = cm_lines_next(&reader->lines)) != NULL;) {
        if (source->progress != NULL && reader->lines.number % LINES_PER_PROGRESS_REPORT == 0)
            source->progress(reader->lines.bytes_read, source->context);
        if (*line != '\0' && chosen == FORMAT_COUNT)
            chosen = format_recognising(states, line);
        if (chosen == FORMAT_COUNT && cm_find_record(line, NULL) != NULL)
            reader->has_records = true;
        if (*line == '\0' || chosen == FORMAT_COUNT)
            continue;
        reader->info->format = formats[chosen]->name;
        if (!formats[chosen]->parse(reader, states[chosen], line) && !excuse_last_line(reader) &&
            !skip_damaged_line(reader))
            return false;
    }
    if (chosen < FORMAT_COUNT && formats[chosen]->finish != NULL)
        formats[chosen]->finish(reader, states[chosen]);
    return !reader->refused && ended_well(reader);
}

bool cm_trace_read(const cm_trace_source *source, cm_trace_info *info)
{
    *info = (cm_trace_info){0};
    cm_reader reader = {.source = source, .info = info};
    void *states[FORMAT_COUNT];
    for (size_t i = 0; i < FORMAT_COUNT; i++)
        states[i] = cm_array_zeroed(1, formats[i]->state_size);
    cm_lines_open(&reader.lines, source->stream);

    bool read = read_lines(&reader, states);

    cm_lines_close(&reader.lines);
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if (formats[i]->release != NULL)
            formats[i]->release(states[i]);
        free(states[i]);
    }
    return read;
}
