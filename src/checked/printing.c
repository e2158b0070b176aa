/* printf and its relatives, under debug and guard. The C library is always given the call as the
 * program made it: sprintf(text, "%s.", text) works only so. */
#include "checked/format.h"
#include "checked/intake.h"

#include <errno.h>

/* What _FORTIFY_SOURCE adds to a call. */
typedef struct fortification {
    int level;
    size_t capacity;
} fortification;

/* Only glibc has the fortified calls. */
#ifdef __GLIBC__
#define RETURN_IF(fortified, call)                                                                 \
    if ((fortified) != NULL)                                                                       \
    return call
#else
#define RETURN_IF(fortified, call) (void)(fortified)
#endif

static bool check_format(const char *call, const void *format, cm_unit unit, va_list arguments)
{
    return cm_checks_scans() && cm_check_format(call, format, unit, arguments);
}

/* ---- To a file, or a new block ---- */

static int to_stream(const char *call, const fortification *fortified, FILE *stream,
                     const char *format, va_list arguments)
{
    check_format(call, format, CM_NARROW, arguments);
    RETURN_IF(fortified, cm_real___vfprintf_chk(stream, fortified->level, format, arguments));
    return cm_real_vfprintf(stream, format, arguments);
}

static int to_wide_stream(const char *call, const fortification *fortified, FILE *stream,
                          const wchar_t *format, va_list arguments)
{
    check_format(call, format, CM_WIDE, arguments);
    RETURN_IF(fortified, cm_real___vfwprintf_chk(stream, fortified->level, format, arguments));
    return cm_real_vfwprintf(stream, format, arguments);
}

static int to_descriptor(const char *call, const fortification *fortified, int descriptor,
                         const char *format, va_list arguments)
{
    check_format(call, format, CM_NARROW, arguments);
    RETURN_IF(fortified, cm_real___vdprintf_chk(descriptor, fortified->level, format, arguments));
    return cm_real_vdprintf(descriptor, format, arguments);
}

static int to_new_block(const char *call, const fortification *fortified, char **text,
                        const char *format, va_list arguments)
{
    check_format(call, format, CM_NARROW, arguments);
    RETURN_IF(fortified, cm_real___vasprintf_chk(text, fortified->level, format, arguments));
    return cm_real_vasprintf(text, format, arguments);
}

/* ---- To a buffer ---- */

static void check_output(const char *call, const char *buffer, size_t limit, int length)
{
    if (length >= 0)
        cm_check_access(call, CM_ACCESS_WRITE, buffer, cm_at_most((size_t)length + 1, limit));
}

/* Where the limit does not keep the text in its block, the text is measured first. True if that
 * cannot be done, and the result is to be checked. */
static bool check_ahead(const char *call, const char *buffer, size_t limit, const char *format,
                        va_list arguments)
{
    bool repeatable = check_format(call, format, CM_NARROW, arguments);
    if (!cm_checks_scans() || limit <= cm_room(buffer))
        return false;
    if (!repeatable)
        return true;
    int saved_errno = errno; /* For %m. */
    va_list again;
    va_copy(again, arguments);
    check_output(call, buffer, limit, cm_real_vsnprintf(NULL, 0, format, again));
    va_end(again);
    errno = saved_errno;
    return false;
}

static int fill_unlimited(const fortification *fortified, char *buffer, const char *format,
                          va_list arguments)
{
    RETURN_IF(fortified, cm_real___vsprintf_chk(buffer, fortified->level, fortified->capacity,
                                                format, arguments));
    return cm_real_vsprintf(buffer, format, arguments);
}

static int fill(const fortification *fortified, char *buffer, size_t limit, const char *format,
                va_list arguments)
{
    RETURN_IF(fortified, cm_real___vsnprintf_chk(buffer, limit, fortified->level,
                                                 fortified->capacity, format, arguments));
    return cm_real_vsnprintf(buffer, limit, format, arguments);
}

static int fill_wide(const fortification *fortified, wchar_t *buffer, size_t limit,
                     const wchar_t *format, va_list arguments)
{
    RETURN_IF(fortified, cm_real___vswprintf_chk(buffer, limit, fortified->level,
                                                 fortified->capacity, format, arguments));
    return cm_real_vswprintf(buffer, limit, format, arguments);
}

static int to_unlimited_buffer(const char *call, const fortification *fortified, char *buffer,
                               const char *format, va_list arguments)
{
    bool unchecked = check_ahead(call, buffer, CM_NO_LIMIT, format, arguments);
    int length = fill_unlimited(fortified, buffer, format, arguments);
    if (unchecked)
        check_output(call, buffer, CM_NO_LIMIT, length);
    return length;
}

static int to_buffer(const char *call, const fortification *fortified, char *buffer, size_t limit,
                     const char *format, va_list arguments)
{
    bool unchecked = check_ahead(call, buffer, limit, format, arguments);
    int length = fill(fortified, buffer, limit, format, arguments);
    if (unchecked)
        check_output(call, buffer, limit, length);
    return length;
}

/* swprintf cannot measure. */
static int to_wide_buffer(const char *call, const fortification *fortified, wchar_t *buffer,
                          size_t limit, const wchar_t *format, va_list arguments)
{
    if (!cm_checks_scans())
        return fill_wide(fortified, buffer, limit, format, arguments);
    cm_check_format(call, format, CM_WIDE, arguments);
    cm_intake intake = cm_intake_begin_text(buffer, limit, CM_WIDE);
    int length = fill_wide(fortified, intake.into, limit, format, arguments);
    cm_intake_end_text(&intake, call, length >= 0, CM_WIDE);
    return length;
}

/* ---- The calls ---- */

/* Defines SYMBOL, whose last named parameter is `format`, and V_SYMBOL, which takes a va_list.
 * They give `print` the name that the programmer wrote, and then `passed`. */
#define SPREAD(...) __VA_ARGS__
#define PRINTER(name, symbol, v_symbol, print, passed, ...)                                        \
    CM_CHECKED(int, v_symbol, __VA_ARGS__, va_list arguments)                                      \
    {                                                                                              \
        return print("v" name, SPREAD passed, format, arguments);                                  \
    }                                                                                              \
    CM_CHECKED(int, symbol, __VA_ARGS__, ...)                                                      \
    {                                                                                              \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        int result = print(name, SPREAD passed, format, arguments);                                \
        va_end(arguments);                                                                         \
        return result;                                                                             \
    }

PRINTER("printf", printf, vprintf, to_stream, (NULL, stdout), const char *format)
PRINTER("fprintf", fprintf, vfprintf, to_stream, (NULL, stream), FILE *stream, const char *format)
PRINTER("wprintf", wprintf, vwprintf, to_wide_stream, (NULL, stdout), const wchar_t *format)
PRINTER("fwprintf", fwprintf, vfwprintf, to_wide_stream, (NULL, stream), FILE *stream,
        const wchar_t *format)
PRINTER("dprintf", dprintf, vdprintf, to_descriptor, (NULL, descriptor), int descriptor,
        const char *format)
PRINTER("asprintf", asprintf, vasprintf, to_new_block, (NULL, text), char **text,
        const char *format)
PRINTER("sprintf", sprintf, vsprintf, to_unlimited_buffer, (NULL, buffer), char *buffer,
        const char *format)
PRINTER("snprintf", snprintf, vsnprintf, to_buffer, (NULL, buffer, limit), char *buffer,
        size_t limit, const char *format)
PRINTER("swprintf", swprintf, vswprintf, to_wide_buffer, (NULL, buffer, limit), wchar_t *buffer,
        size_t limit, const wchar_t *format)

#ifdef __GLIBC__
#define AT(level, capacity) (&(fortification){level, capacity})
PRINTER("printf", __printf_chk, __vprintf_chk, to_stream, (AT(level, 0), stdout), int level,
        const char *format)
PRINTER("fprintf", __fprintf_chk, __vfprintf_chk, to_stream, (AT(level, 0), stream), FILE *stream,
        int level, const char *format)
PRINTER("wprintf", __wprintf_chk, __vwprintf_chk, to_wide_stream, (AT(level, 0), stdout), int level,
        const wchar_t *format)
PRINTER("fwprintf", __fwprintf_chk, __vfwprintf_chk, to_wide_stream, (AT(level, 0), stream),
        FILE *stream, int level, const wchar_t *format)
PRINTER("dprintf", __dprintf_chk, __vdprintf_chk, to_descriptor, (AT(level, 0), descriptor),
        int descriptor, int level, const char *format)
PRINTER("asprintf", __asprintf_chk, __vasprintf_chk, to_new_block, (AT(level, 0), text),
        char **text, int level, const char *format)
PRINTER("sprintf", __sprintf_chk, __vsprintf_chk, to_unlimited_buffer,
        (AT(level, capacity), buffer), char *buffer, int level, size_t capacity, const char *format)
PRINTER("snprintf", __snprintf_chk, __vsnprintf_chk, to_buffer,
        (AT(level, capacity), buffer, limit), char *buffer, size_t limit, int level,
        size_t capacity, const char *format)
PRINTER("swprintf", __swprintf_chk, __vswprintf_chk, to_wide_buffer,
        (AT(level, capacity), buffer, limit), wchar_t *buffer, size_t limit, int level,
        size_t capacity, const wchar_t *format)
#endif
