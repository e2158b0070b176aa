/* Strings, narrow and wide, read no further than their blocks reach. Lengths and limits count
 * characters of `unit` bytes. */
#ifndef COALMINE_CHECKED_TEXT_H
#define COALMINE_CHECKED_TEXT_H

#include "checked/check.h"

typedef enum cm_unit { CM_NARROW = sizeof(char), CM_WIDE = sizeof(wchar_t) } cm_unit;

#define CM_NO_LIMIT SIZE_MAX

/* How many whole characters may be touched at `text`. */
CM_FAST size_t cm_room_for_text(const void *text, cm_unit unit)
{
    size_t room = cm_room(text);
    return room == CM_UNBOUNDED ? CM_NO_LIMIT : room / unit;
}

/* Unchecked. */
CM_FAST size_t cm_length_up_to(const void *text, size_t limit, cm_unit unit)
{
    /* Before glibc 2.34, wcsnlen went wrong if its limit overflowed as a number of bytes. */
    if (limit > PTRDIFF_MAX / unit)
        return unit == CM_WIDE ? cm_real_wcslen(text) : cm_real_strlen(text);
    return unit == CM_WIDE ? cm_real_wcsnlen(text, limit) : cm_real_strnlen(text, limit);
}

/* For a call that goes on reading after the `room` characters that there are. */
CM_FAST void cm_accuse_of_reading_on(const char *call, const void *text, size_t room, cm_unit unit)
{
    cm_accuse(call, CM_ACCESS_READ, text, (room + 1) * unit);
}

/* strnlen, as a part of `call`. */
CM_FAST size_t cm_measure(const char *call, const void *text, size_t limit, cm_unit unit)
{
    size_t room = cm_room_for_text(text, unit);
    size_t length = cm_length_up_to(text, cm_at_most(room, limit), unit);
    if (CM_LIKELY(length < room || length == limit))
        return length;
    cm_accuse_of_reading_on(call, text, room, unit);
    return cm_length_up_to(text, limit, unit);
}

/* The same where the length is not needed. It does not read what is not the heap's. */
CM_FAST void cm_check_text(const char *call, const void *text, size_t limit, cm_unit unit)
{
    size_t room = cm_room_for_text(text, unit);
    if (limit > room && CM_UNLIKELY(cm_length_up_to(text, room, unit) == room))
        cm_accuse_of_reading_on(call, text, room, unit);
}

#endif
