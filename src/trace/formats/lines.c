#include "trace/formats/lines.h"

#include "trace/array.h"
#include "trace/formats/scan.h"

#include <errno.h>
#include <string.h>

enum { CHUNK = 1 << 16, UTF16_MARK_SIZE = 2 };

static const char *compressor_of(const char *bytes)
{
    static const char *const magic[][2] = {{"\x1F\x8B", "gzip"},
                                           {"\3757zXZ", "xz"},
                                           {"\x28\xB5\x2F\xFD", "zstd"},
                                           {"BZh91AY", "bzip2"}};
    for (size_t i = 0; i < sizeof magic / sizeof *magic; i++)
        if (cm_starts_with(bytes, magic[i][0]))
            return magic[i][1];
    return NULL;
}

/* Records are ASCII, so any other character may become a question mark. */
static size_t narrow_utf16(char *bytes, size_t size, bool big_endian)
{
    for (size_t i = 0; i < size / 2; i++) {
        char low = bytes[2 * i + big_endian];
        bool ascii = bytes[2 * i + !big_endian] == 0 && (unsigned char)low < 0x80;
        bytes[i] = (char)(ascii ? low : '?');
    }
    return size / 2;
}

/* The noise of a serial port that powers up can look like a byte-order mark. Text that is mostly
 * ASCII, as records are, has a zero in most of its pairs of bytes. */
static bool may_be_utf16(const char *bytes, size_t size)
{
    size_t zeros = 0;
    for (size_t i = 0; i < size; i++)
        zeros += bytes[i] == '\0';
    return 8 * zeros + UTF16_MARK_SIZE >= size;
}

static void inspect_first_chunk(cm_lines *lines, size_t size)
{
    lines->compressor = compressor_of(lines->buffer);
    if (!may_be_utf16(lines->buffer, size))
        return;
    if (cm_starts_with(lines->buffer, "\xFF\xFE"))
        lines->encoding = CM_LINES_UTF16_LE;
    else if (cm_starts_with(lines->buffer, "\xFE\xFF"))
        lines->encoding = CM_LINES_UTF16_BE;
    if (lines->encoding != CM_LINES_BYTES)
        lines->begin = UTF16_MARK_SIZE / 2;
}

/* Appends a chunk to the unread bytes, which are always followed by a zero. */
static bool refill(cm_lines *lines)
{
    lines->end -= lines->begin;
    memmove(lines->buffer, lines->buffer + lines->begin, lines->end);
    lines->begin = 0;
    while (lines->capacity <= lines->end + CHUNK)
        lines->buffer = cm_array_grow(lines->buffer, &lines->capacity, 1);

    char *chunk = lines->buffer + lines->end;
    size_t size = fread(chunk, 1, CHUNK, lines->stream);
    if (ferror(lines->stream))
        lines->error = errno != 0 ? errno : EIO;
    chunk[size] = '\0';
    if (lines->bytes_read == 0)
        inspect_first_chunk(lines, size);
    lines->bytes_read += size;
    if (lines->encoding != CM_LINES_BYTES)
        size = narrow_utf16(chunk, size, lines->encoding == CM_LINES_UTF16_BE);
    for (char *zero = chunk; (zero = memchr(zero, '\0', size - (size_t)(zero - chunk))) != NULL;)
        *zero = ' ';
    chunk[size] = '\0';
    lines->end += size;
    return size > 0;
}

void cm_lines_open(cm_lines *lines, FILE *stream)
{
    *lines = (cm_lines){.stream = stream, .capacity = CHUNK + 1};
    lines->buffer = cm_array_zeroed(lines->capacity, 1);
}

void cm_lines_close(cm_lines *lines)
{
    free(lines->buffer);
}

static char *trim(char *line, size_t length)
{
    while (length > 0 && cm_is_blank(line[length - 1]))
        length--;
    line[length] = '\0';
    /* On any line, since logs are joined with cat. */
    if (cm_starts_with(line, "\xEF\xBB\xBF"))
        line += strlen("\xEF\xBB\xBF");
    while (cm_is_blank(*line))
        line++;
    return line;
}

/* The length of the line at `begin`, once all of it is in the buffer. */
static size_t buffer_line(cm_lines *lines)
{
    for (;;) {
        if (lines->after_cr && lines->begin < lines->end) {
            lines->begin += lines->buffer[lines->begin] == '\n';
            lines->after_cr = false;
        }
        size_t length = strcspn(lines->buffer + lines->begin, "\r\n");
        if (lines->begin + length < lines->end || length > CM_TRACE_MAX_LINE || !refill(lines))
            return length;
    }
}

char *cm_lines_next(cm_lines *lines)
{
    size_t length = buffer_line(lines);
    if (lines->begin == lines->end || lines->error != 0 || lines->compressor != NULL)
        return NULL;
    lines->number++;
    lines->too_long = length > CM_TRACE_MAX_LINE;
    if (lines->too_long)
        return NULL;
    char *line = lines->buffer + lines->begin;
    lines->terminated = line[length] != '\0';
    lines->after_cr = line[length] == '\r';
    lines->begin += length + lines->terminated;
    return trim(line, length);
}
