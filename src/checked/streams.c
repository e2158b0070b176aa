/* fread, fgets, fwrite and their relatives. */
#include "checked/intake.h"

/* fread is asked for bytes, since it also stores a last item that is cut short. */
CM_FAST size_t items_read(const cm_intake *intake, const char *call, size_t unit, size_t size)
{
    cm_intake_end(intake, call, size);
    return unit <= 1 ? size : size / unit;
}

static cm_intake begin_line(void *buffer, int limit, cm_unit unit)
{
    return cm_intake_begin_text(buffer, limit > 0 ? (size_t)limit : 0, unit);
}

static void *line_read(const cm_intake *intake, const char *call, cm_unit unit, const void *result)
{
    cm_intake_end_text(intake, call, result != NULL, unit);
    return result != NULL ? intake->buffer : NULL;
}

CM_CHECKED(size_t, fread, void *buffer, size_t unit, size_t count, FILE *stream)
{
    cm_intake intake = cm_intake_begin(buffer, cm_size_of_array(count, unit));
    return items_read(&intake, "fread", unit, cm_real_fread(intake.into, 1, intake.limit, stream));
}

CM_CHECKED(size_t, fread_unlocked, void *buffer, size_t unit, size_t count, FILE *stream)
{
    cm_intake intake = cm_intake_begin(buffer, cm_size_of_array(count, unit));
    return items_read(&intake, "fread_unlocked", unit,
                      cm_real_fread_unlocked(intake.into, 1, intake.limit, stream));
}

CM_CHECKED(char *, fgets, char *buffer, int limit, FILE *stream)
{
    cm_intake intake = begin_line(buffer, limit, CM_NARROW);
    return line_read(&intake, "fgets", CM_NARROW, cm_real_fgets(intake.into, limit, stream));
}

CM_CHECKED(char *, fgets_unlocked, char *buffer, int limit, FILE *stream)
{
    cm_intake intake = begin_line(buffer, limit, CM_NARROW);
    return line_read(&intake, "fgets_unlocked", CM_NARROW,
                     cm_real_fgets_unlocked(intake.into, limit, stream));
}

CM_CHECKED(wchar_t *, fgetws, wchar_t *buffer, int limit, FILE *stream)
{
    cm_intake intake = begin_line(buffer, limit, CM_WIDE);
    return line_read(&intake, "fgetws", CM_WIDE, cm_real_fgetws(intake.into, limit, stream));
}

CM_CHECKED(size_t, fwrite, const void *buffer, size_t unit, size_t count, FILE *stream)
{
    cm_check_access("fwrite", CM_ACCESS_READ, buffer, cm_size_of_array(count, unit));
    return cm_real_fwrite(buffer, unit, count, stream);
}

CM_CHECKED(size_t, fwrite_unlocked, const void *buffer, size_t unit, size_t count, FILE *stream)
{
    cm_check_access("fwrite_unlocked", CM_ACCESS_READ, buffer, cm_size_of_array(count, unit));
    return cm_real_fwrite_unlocked(buffer, unit, count, stream);
}

CM_CHECKED(int, puts, const char *text)
{
    cm_check_text("puts", text, CM_NO_LIMIT, CM_NARROW);
    return cm_real_puts(text);
}

CM_CHECKED(int, fputs, const char *text, FILE *stream)
{
    cm_check_text("fputs", text, CM_NO_LIMIT, CM_NARROW);
    return cm_real_fputs(text, stream);
}

CM_CHECKED(int, fputs_unlocked, const char *text, FILE *stream)
{
    cm_check_text("fputs_unlocked", text, CM_NO_LIMIT, CM_NARROW);
    return cm_real_fputs_unlocked(text, stream);
}

CM_CHECKED(int, fputws, const wchar_t *text, FILE *stream)
{
    cm_check_text("fputws", text, CM_NO_LIMIT, CM_WIDE);
    return cm_real_fputws(text, stream);
}

/* ---- What _FORTIFY_SOURCE makes of them ---- */

#ifdef __GLIBC__

CM_CHECKED(size_t, __fread_chk, void *buffer, size_t capacity, size_t unit, size_t count,
           FILE *stream)
{
    cm_intake intake = cm_intake_begin(buffer, cm_size_of_array(count, unit));
    return items_read(&intake, "fread", unit,
                      cm_real___fread_chk(intake.into, capacity, 1, intake.limit, stream));
}

CM_CHECKED(size_t, __fread_unlocked_chk, void *buffer, size_t capacity, size_t unit, size_t count,
           FILE *stream)
{
    cm_intake intake = cm_intake_begin(buffer, cm_size_of_array(count, unit));
    return items_read(&intake, "fread_unlocked", unit,
                      cm_real___fread_unlocked_chk(intake.into, capacity, 1, intake.limit, stream));
}

CM_CHECKED(char *, __fgets_chk, char *buffer, size_t capacity, int limit, FILE *stream)
{
    cm_intake intake = begin_line(buffer, limit, CM_NARROW);
    return line_read(&intake, "fgets", CM_NARROW,
                     cm_real___fgets_chk(intake.into, capacity, limit, stream));
}

CM_CHECKED(char *, __fgets_unlocked_chk, char *buffer, size_t capacity, int limit, FILE *stream)
{
    cm_intake intake = begin_line(buffer, limit, CM_NARROW);
    return line_read(&intake, "fgets_unlocked", CM_NARROW,
                     cm_real___fgets_unlocked_chk(intake.into, capacity, limit, stream));
}

CM_CHECKED(wchar_t *, __fgetws_chk, wchar_t *buffer, size_t capacity, int limit, FILE *stream)
{
    cm_intake intake = begin_line(buffer, limit, CM_WIDE);
    return line_read(&intake, "fgetws", CM_WIDE,
                     cm_real___fgetws_chk(intake.into, capacity, limit, stream));
}

#endif
