/* strcpy, strcat and their relatives. The source is measured first, so no byte has moved when one
 * is reported. */
#include "checked/text.h"

/* Returns the length. */
CM_FAST size_t check_copy(const char *call, const void *to, const void *from, cm_unit unit)
{
    size_t length = cm_measure(call, from, CM_NO_LIMIT, unit);
    cm_check_access(call, CM_ACCESS_WRITE, to, (length + 1) * unit);
    return length;
}

/* strncpy fills all of its limit. */
static void check_padded_copy(const char *call, const void *to, const void *from, size_t limit,
                              cm_unit unit)
{
    cm_check_text(call, from, limit, unit);
    cm_check_access(call, CM_ACCESS_WRITE, to, cm_size_of_array(limit, unit));
}

static void check_append(const char *call, const void *to, const void *from, size_t limit,
                         cm_unit unit)
{
    if (cm_room(to) == CM_UNBOUNDED) {
        cm_check_text(call, from, limit, unit);
        return;
    }
    size_t kept = cm_measure(call, to, CM_NO_LIMIT, unit);
    size_t added = cm_measure(call, from, limit, unit);
    cm_check_access(call, CM_ACCESS_WRITE, (const char *)to + kept * unit, (added + 1) * unit);
}

/* Having measured the string, these two need not look for its end again. */

CM_CHECKED(char *, strcpy, char *to, const char *from)
{
    return cm_real_memmove(to, from, check_copy("strcpy", to, from, CM_NARROW) + 1);
}

CM_CHECKED(char *, stpcpy, char *to, const char *from)
{
    size_t length = check_copy("stpcpy", to, from, CM_NARROW);
    return (char *)cm_real_memmove(to, from, length + 1) + length;
}

CM_CHECKED(char *, strncpy, char *to, const char *from, size_t limit)
{
    check_padded_copy("strncpy", to, from, limit, CM_NARROW);
    return cm_real_strncpy(to, from, limit);
}

CM_CHECKED(char *, stpncpy, char *to, const char *from, size_t limit)
{
    check_padded_copy("stpncpy", to, from, limit, CM_NARROW);
    return cm_real_stpncpy(to, from, limit);
}

CM_CHECKED(char *, strcat, char *to, const char *from)
{
    check_append("strcat", to, from, CM_NO_LIMIT, CM_NARROW);
    return cm_real_strcat(to, from);
}

CM_CHECKED(char *, strncat, char *to, const char *from, size_t limit)
{
    check_append("strncat", to, from, limit, CM_NARROW);
    return cm_real_strncat(to, from, limit);
}

CM_CHECKED(wchar_t *, wcscpy, wchar_t *to, const wchar_t *from)
{
    check_copy("wcscpy", to, from, CM_WIDE);
    return cm_real_wcscpy(to, from);
}

CM_CHECKED(wchar_t *, wcpcpy, wchar_t *to, const wchar_t *from)
{
    check_copy("wcpcpy", to, from, CM_WIDE);
    return cm_real_wcpcpy(to, from);
}

CM_CHECKED(wchar_t *, wcsncpy, wchar_t *to, const wchar_t *from, size_t limit)
{
    check_padded_copy("wcsncpy", to, from, limit, CM_WIDE);
    return cm_real_wcsncpy(to, from, limit);
}

CM_CHECKED(wchar_t *, wcpncpy, wchar_t *to, const wchar_t *from, size_t limit)
{
    check_padded_copy("wcpncpy", to, from, limit, CM_WIDE);
    return cm_real_wcpncpy(to, from, limit);
}

CM_CHECKED(wchar_t *, wcscat, wchar_t *to, const wchar_t *from)
{
    check_append("wcscat", to, from, CM_NO_LIMIT, CM_WIDE);
    return cm_real_wcscat(to, from);
}

CM_CHECKED(wchar_t *, wcsncat, wchar_t *to, const wchar_t *from, size_t limit)
{
    check_append("wcsncat", to, from, limit, CM_WIDE);
    return cm_real_wcsncat(to, from, limit);
}

CM_CHECKED(char *, strdup, const char *text)
{
    cm_check_text("strdup", text, CM_NO_LIMIT, CM_NARROW);
    return cm_real_strdup(text);
}

CM_CHECKED(char *, strndup, const char *text, size_t limit)
{
    cm_check_text("strndup", text, limit, CM_NARROW);
    return cm_real_strndup(text, limit);
}

CM_CHECKED(wchar_t *, wcsdup, const wchar_t *text)
{
    cm_check_text("wcsdup", text, CM_NO_LIMIT, CM_WIDE);
    return cm_real_wcsdup(text);
}

#if CM_HAS_STRLCPY

/* These read all of the source, to tell its length, and write no more than they need. */
static void check_truncating_copy(const char *call, const char *to, const char *from, size_t limit)
{
    size_t length = cm_measure(call, from, CM_NO_LIMIT, CM_NARROW);
    cm_check_access(call, CM_ACCESS_WRITE, to, cm_at_most(length + 1, limit));
}

static void check_truncating_append(const char *to, const char *from, size_t limit)
{
    size_t kept = cm_measure("strlcat", to, limit, CM_NARROW);
    check_truncating_copy("strlcat", to + kept, from, limit - kept);
}

CM_CHECKED(size_t, strlcpy, char *to, const char *from, size_t limit)
{
    check_truncating_copy("strlcpy", to, from, limit);
    return cm_real_strlcpy(to, from, limit);
}

CM_CHECKED(size_t, strlcat, char *to, const char *from, size_t limit)
{
    check_truncating_append(to, from, limit);
    return cm_real_strlcat(to, from, limit);
}

#endif

/* ---- What _FORTIFY_SOURCE makes of them ---- */

#ifdef __GLIBC__

CM_CHECKED(char *, __strcpy_chk, char *to, const char *from, size_t capacity)
{
    check_copy("strcpy", to, from, CM_NARROW);
    return cm_real___strcpy_chk(to, from, capacity);
}

CM_CHECKED(char *, __stpcpy_chk, char *to, const char *from, size_t capacity)
{
    check_copy("stpcpy", to, from, CM_NARROW);
    return cm_real___stpcpy_chk(to, from, capacity);
}

CM_CHECKED(char *, __strncpy_chk, char *to, const char *from, size_t limit, size_t capacity)
{
    check_padded_copy("strncpy", to, from, limit, CM_NARROW);
    return cm_real___strncpy_chk(to, from, limit, capacity);
}

CM_CHECKED(char *, __stpncpy_chk, char *to, const char *from, size_t limit, size_t capacity)
{
    check_padded_copy("stpncpy", to, from, limit, CM_NARROW);
    return cm_real___stpncpy_chk(to, from, limit, capacity);
}

CM_CHECKED(char *, __strcat_chk, char *to, const char *from, size_t capacity)
{
    check_append("strcat", to, from, CM_NO_LIMIT, CM_NARROW);
    return cm_real___strcat_chk(to, from, capacity);
}

CM_CHECKED(char *, __strncat_chk, char *to, const char *from, size_t limit, size_t capacity)
{
    check_append("strncat", to, from, limit, CM_NARROW);
    return cm_real___strncat_chk(to, from, limit, capacity);
}

CM_CHECKED(wchar_t *, __wcscpy_chk, wchar_t *to, const wchar_t *from, size_t capacity)
{
    check_copy("wcscpy", to, from, CM_WIDE);
    return cm_real___wcscpy_chk(to, from, capacity);
}

CM_CHECKED(wchar_t *, __wcpcpy_chk, wchar_t *to, const wchar_t *from, size_t capacity)
{
    check_copy("wcpcpy", to, from, CM_WIDE);
    return cm_real___wcpcpy_chk(to, from, capacity);
}

CM_CHECKED(wchar_t *, __wcsncpy_chk, wchar_t *to, const wchar_t *from, size_t limit,
           size_t capacity)
{
    check_padded_copy("wcsncpy", to, from, limit, CM_WIDE);
    return cm_real___wcsncpy_chk(to, from, limit, capacity);
}

CM_CHECKED(wchar_t *, __wcpncpy_chk, wchar_t *to, const wchar_t *from, size_t limit,
           size_t capacity)
{
    check_padded_copy("wcpncpy", to, from, limit, CM_WIDE);
    return cm_real___wcpncpy_chk(to, from, limit, capacity);
}

CM_CHECKED(wchar_t *, __wcscat_chk, wchar_t *to, const wchar_t *from, size_t capacity)
{
    check_append("wcscat", to, from, CM_NO_LIMIT, CM_WIDE);
    return cm_real___wcscat_chk(to, from, capacity);
}

CM_CHECKED(wchar_t *, __wcsncat_chk, wchar_t *to, const wchar_t *from, size_t limit,
           size_t capacity)
{
    check_append("wcsncat", to, from, limit, CM_WIDE);
    return cm_real___wcsncat_chk(to, from, limit, capacity);
}

#if CM_HAS_STRLCPY

CM_CHECKED(size_t, __strlcpy_chk, char *to, const char *from, size_t limit, size_t capacity)
{
    check_truncating_copy("strlcpy", to, from, limit);
    return cm_real___strlcpy_chk(to, from, limit, capacity);
}

CM_CHECKED(size_t, __strlcat_chk, char *to, const char *from, size_t limit, size_t capacity)
{
    check_truncating_append(to, from, limit);
    return cm_real___strlcat_chk(to, from, limit, capacity);
}

#endif
#endif
