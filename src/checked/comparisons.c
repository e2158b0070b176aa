/* memcmp, strcmp and their relatives, under debug and guard. A comparison touches nothing after
 * the first difference, so it is made as far as both blocks reach. If that decides it, it is done.
 */
#include "checked/text.h"

typedef int comparer(const void *left, const void *right, size_t limit);

/* False if the C library is to make the whole comparison. */
CM_FAST bool decide(const char *call, const void *left, const void *right, size_t limit,
                    cm_unit unit, comparer *compare, bool terminated, int *order)
{
    size_t left_room = cm_room_for_text(left, unit);
    size_t right_room = cm_room_for_text(right, unit);
    size_t room = cm_at_most(left_room, right_room);
    if (limit <= room)
        return false;
    *order = compare(left, right, room);
    if (CM_LIKELY(*order != 0 || (terminated && cm_length_up_to(left, room, unit) < room)))
        return true;
    size_t size = terminated ? (room + 1) * unit : cm_size_of_array(limit, unit);
    cm_accuse(call, CM_ACCESS_READ, left_room == room ? left : right, size);
    return false;
}

static int compare_text(const void *left, const void *right, size_t limit)
{
    return cm_real_strncmp(left, right, limit);
}

static int compare_folded(const void *left, const void *right, size_t limit)
{
    return cm_real_strncasecmp(left, right, limit);
}

static int compare_wide_text(const void *left, const void *right, size_t limit)
{
    return cm_real_wcsncmp(left, right, limit);
}

static int compare_wide_memory(const void *left, const void *right, size_t count)
{
    return cm_real_wmemcmp(left, right, count);
}

/* The most frequent calls are checked out of line, so that under `default` they need no frame. */

static CM_NOT_INLINED int checked_memory(const void *left, const void *right, size_t size,
                                         const char *call)
{
    int order;
    return decide(call, left, right, size, CM_NARROW, cm_real_memcmp, false, &order)
               ? order
               : cm_real_memcmp(left, right, size);
}

static CM_NOT_INLINED int checked_text(const char *left, const char *right, size_t limit,
                                       const char *call)
{
    int order;
    if (decide(call, left, right, limit, CM_NARROW, compare_text, true, &order))
        return order;
    return limit == CM_NO_LIMIT ? cm_real_strcmp(left, right) : cm_real_strncmp(left, right, limit);
}

CM_CHECKED(int, memcmp, const void *left, const void *right, size_t size)
{
    return cm_checks_scans() ? checked_memory(left, right, size, "memcmp")
                             : cm_real_memcmp(left, right, size);
}

/* Clang makes this of a memcmp that is only compared with 0. */
CM_CHECKED(int, bcmp, const void *left, const void *right, size_t size)
{
    return cm_checks_scans() ? checked_memory(left, right, size, "bcmp")
                             : cm_real_bcmp(left, right, size);
}

CM_CHECKED(int, strcmp, const char *left, const char *right)
{
    return cm_checks_scans() ? checked_text(left, right, CM_NO_LIMIT, "strcmp")
                             : cm_real_strcmp(left, right);
}

CM_CHECKED(int, strncmp, const char *left, const char *right, size_t limit)
{
    return cm_checks_scans() ? checked_text(left, right, limit, "strncmp")
                             : cm_real_strncmp(left, right, limit);
}

CM_CHECKED(int, strcasecmp, const char *left, const char *right)
{
    int order;
    if (cm_checks_scans() &&
        decide("strcasecmp", left, right, CM_NO_LIMIT, CM_NARROW, compare_folded, true, &order))
        return order;
    return cm_real_strcasecmp(left, right);
}

CM_CHECKED(int, strncasecmp, const char *left, const char *right, size_t limit)
{
    int order;
    if (cm_checks_scans() &&
        decide("strncasecmp", left, right, limit, CM_NARROW, compare_folded, true, &order))
        return order;
    return cm_real_strncasecmp(left, right, limit);
}

CM_CHECKED(int, wcscmp, const wchar_t *left, const wchar_t *right)
{
    int order;
    if (cm_checks_scans() &&
        decide("wcscmp", left, right, CM_NO_LIMIT, CM_WIDE, compare_wide_text, true, &order))
        return order;
    return cm_real_wcscmp(left, right);
}

CM_CHECKED(int, wcsncmp, const wchar_t *left, const wchar_t *right, size_t limit)
{
    int order;
    if (cm_checks_scans() &&
        decide("wcsncmp", left, right, limit, CM_WIDE, compare_wide_text, true, &order))
        return order;
    return cm_real_wcsncmp(left, right, limit);
}

CM_CHECKED(int, wmemcmp, const wchar_t *left, const wchar_t *right, size_t limit)
{
    int order;
    if (cm_checks_scans() &&
        decide("wmemcmp", left, right, limit, CM_WIDE, compare_wide_memory, false, &order))
        return order;
    return cm_real_wmemcmp(left, right, limit);
}
