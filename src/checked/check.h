/* Holds the bytes that a call touches to the block that the first of them is in. Nothing here
 * changes errno, and a call that is in order meets no lock and no system call. */
#ifndef COALMINE_CHECKED_CHECK_H
#define COALMINE_CHECKED_CHECK_H

#include "checked/real.h"
#include "malloc/inspect/bounds.h"

#define CM_NOT_INLINED __attribute__((noinline))

/* Looks again, and reports the access unless it is in order after all. If it returns from a report,
 * the call is to go ahead as the program asked. */
__attribute__((cold)) void cm_accuse(const char *call, cm_access access, const void *start,
                                     size_t size);

CM_FAST size_t cm_room(const void *start)
{
    size_t room = cm_room_at_a_glance(start);
    return CM_LIKELY(room != 0) ? room : cm_room_at(start);
}

CM_FAST void cm_check_closely(const char *call, cm_access access, const void *start, size_t size)
{
    if (CM_UNLIKELY(size > cm_room_at(start)))
        cm_accuse(call, access, start, size);
}

CM_FAST void cm_check_access(const char *call, cm_access access, const void *start, size_t size)
{
    if (CM_UNLIKELY(size > cm_room_at_a_glance(start)))
        cm_check_closely(call, access, start, size);
}

/* Whether the scanning and formatting calls are checked too. */
CM_FAST bool cm_checks_scans(void)
{
    return CM_UNLIKELY(cm_is_debugging());
}

static inline size_t cm_size_of_array(size_t count, size_t unit)
{
    size_t bytes;
    return __builtin_mul_overflow(count, unit, &bytes) ? SIZE_MAX : bytes;
}

#endif
