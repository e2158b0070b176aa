/* strlen, strchr, memchr and their relatives, under debug and guard. A search touches nothing
 * after what it finds. */
#include "checked/text.h"

/* ---- Lengths ---- */

static CM_NOT_INLINED size_t checked_length(const char *text, size_t limit, const char *call)
{
    return cm_measure(call, text, limit, CM_NARROW);
}

CM_CHECKED(size_t, strlen, const char *text)
{
    return cm_checks_scans() ? checked_length(text, CM_NO_LIMIT, "strlen") : cm_real_strlen(text);
}

CM_CHECKED(size_t, strnlen, const char *text, size_t limit)
{
    return cm_checks_scans() ? checked_length(text, limit, "strnlen")
                             : cm_real_strnlen(text, limit);
}

CM_CHECKED(size_t, wcslen, const wchar_t *text)
{
    return cm_checks_scans() ? cm_measure("wcslen", text, CM_NO_LIMIT, CM_WIDE)
                             : cm_real_wcslen(text);
}

CM_CHECKED(size_t, wcsnlen, const wchar_t *text, size_t limit)
{
    return cm_checks_scans() ? cm_measure("wcsnlen", text, limit, CM_WIDE)
                             : cm_real_wcsnlen(text, limit);
}

/* ---- In memory ---- */

static CM_NOT_INLINED void *checked_memchr(const void *memory, int wanted, size_t limit)
{
    size_t room = cm_room(memory);
    void *found = cm_real_memchr(memory, wanted, cm_at_most(room, limit));
    if (found != NULL || limit <= room)
        return found;
    cm_accuse_of_reading_on("memchr", memory, room, CM_NARROW);
    return cm_real_memchr(memory, wanted, limit);
}

CM_CHECKED(void *, memchr, const void *memory, int wanted, size_t limit)
{
    return cm_checks_scans() ? checked_memchr(memory, wanted, limit)
                             : cm_real_memchr(memory, wanted, limit);
}

CM_CHECKED(wchar_t *, wmemchr, const wchar_t *memory, wchar_t wanted, size_t limit)
{
    size_t room = cm_checks_scans() ? cm_room_for_text(memory, CM_WIDE) : CM_NO_LIMIT;
    wchar_t *found = cm_real_wmemchr(memory, wanted, cm_at_most(room, limit));
    if (found != NULL || limit <= room)
        return found;
    cm_accuse_of_reading_on("wmemchr", memory, room, CM_WIDE);
    return cm_real_wmemchr(memory, wanted, limit);
}

CM_CHECKED(void *, memrchr, const void *memory, int wanted, size_t size)
{
    /* It begins at the far end. */
    if (cm_checks_scans())
        cm_check_access("memrchr", CM_ACCESS_READ, memory, size);
    return cm_real_memrchr(memory, wanted, size);
}

CM_CHECKED(void *, memmem, const void *memory, size_t limit, const void *wanted, size_t size)
{
    if (!cm_checks_scans() || size == 0 || size > limit)
        return cm_real_memmem(memory, limit, wanted, size);
    cm_check_access("memmem", CM_ACCESS_READ, wanted, size);
    size_t room = cm_room(memory);
    void *found = cm_real_memmem(memory, cm_at_most(room, limit), wanted, size);
    if (found != NULL || limit <= room)
        return found;
    cm_accuse_of_reading_on("memmem", memory, room, CM_NARROW);
    return cm_real_memmem(memory, limit, wanted, size);
}

/* ---- In strings ---- */

/* Whether a search for `wanted` ends within `length` characters, none of which is zero. */
typedef bool search_ends(const void *text, size_t length, const void *wanted);

/* It looks through ever longer beginnings. To measure the whole string would make a program that
 * steps through a long one quadratic. */
CM_FAST void check_search(const char *call, const void *text, cm_unit unit, search_ends *ends,
                          const void *wanted)
{
    enum { FIRST_LOOK = 128, GROWTH = 4 };
    size_t room = cm_room_for_text(text, unit);
    for (size_t look = FIRST_LOOK; room != CM_NO_LIMIT; look *= GROWTH) {
        size_t length = cm_at_most(look, room);
        if (cm_length_up_to(text, length, unit) < length || ends(text, length, wanted))
            return;
        if (length == room) {
            cm_accuse_of_reading_on(call, text, room, unit);
            return;
        }
    }
}

static bool has_character(const void *text, size_t length, const void *wanted)
{
    return cm_real_memchr(text, *(const int *)wanted, length) != NULL;
}

static bool has_wide_character(const void *text, size_t length, const void *wanted)
{
    return cm_real_wmemchr(text, *(const wchar_t *)wanted, length) != NULL;
}

static bool has_part(const void *text, size_t length, const void *wanted)
{
    return cm_real_memmem(text, length, wanted, cm_real_strlen(wanted)) != NULL;
}

static bool has_by_membership(const char *text, size_t length, const char *set, bool member)
{
    for (size_t at = 0; at < length; at++) {
        if ((cm_real_strchr(set, text[at]) != NULL) == member)
            return true;
    }
    return false;
}

static bool has_member(const void *text, size_t length, const void *set)
{
    return has_by_membership(text, length, set, true);
}

static bool has_stranger(const void *text, size_t length, const void *set)
{
    return *(const char *)set == '\0' || has_by_membership(text, length, set, false);
}

static void check_search_by_text(const char *call, const char *text, search_ends *ends,
                                 const char *wanted)
{
    cm_check_text(call, wanted, CM_NO_LIMIT, CM_NARROW);
    check_search(call, text, CM_NARROW, ends, wanted);
}

static CM_NOT_INLINED char *checked_strchr(const char *text, int wanted)
{
    check_search("strchr", text, CM_NARROW, has_character, &wanted);
    return cm_real_strchr(text, wanted);
}

CM_CHECKED(char *, strchr, const char *text, int wanted)
{
    return cm_checks_scans() ? checked_strchr(text, wanted) : cm_real_strchr(text, wanted);
}

CM_CHECKED(char *, strchrnul, const char *text, int wanted)
{
    if (cm_checks_scans())
        check_search("strchrnul", text, CM_NARROW, has_character, &wanted);
    return cm_real_strchrnul(text, wanted);
}

CM_CHECKED(wchar_t *, wcschr, const wchar_t *text, wchar_t wanted)
{
    if (cm_checks_scans())
        check_search("wcschr", text, CM_WIDE, has_wide_character, &wanted);
    return cm_real_wcschr(text, wanted);
}

CM_CHECKED(char *, strrchr, const char *text, int wanted)
{
    if (cm_checks_scans())
        cm_check_text("strrchr", text, CM_NO_LIMIT, CM_NARROW);
    return cm_real_strrchr(text, wanted);
}

CM_CHECKED(wchar_t *, wcsrchr, const wchar_t *text, wchar_t wanted)
{
    if (cm_checks_scans())
        cm_check_text("wcsrchr", text, CM_NO_LIMIT, CM_WIDE);
    return cm_real_wcsrchr(text, wanted);
}

CM_CHECKED(char *, strstr, const char *text, const char *wanted)
{
    if (cm_checks_scans())
        check_search_by_text("strstr", text, has_part, wanted);
    return cm_real_strstr(text, wanted);
}

CM_CHECKED(char *, strpbrk, const char *text, const char *set)
{
    if (cm_checks_scans())
        check_search_by_text("strpbrk", text, has_member, set);
    return cm_real_strpbrk(text, set);
}

CM_CHECKED(size_t, strcspn, const char *text, const char *set)
{
    if (cm_checks_scans())
        check_search_by_text("strcspn", text, has_member, set);
    return cm_real_strcspn(text, set);
}

CM_CHECKED(size_t, strspn, const char *text, const char *set)
{
    if (cm_checks_scans())
        check_search_by_text("strspn", text, has_stranger, set);
    return cm_real_strspn(text, set);
}
