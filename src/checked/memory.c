/* memcpy, memset and their relatives, whose lengths are known before they begin. */
#include "checked/check.h"

static void check_copy(const char *call, const void *to, const void *from, size_t size)
{
    cm_check_access(call, CM_ACCESS_READ, from, size);
    cm_check_access(call, CM_ACCESS_WRITE, to, size);
}

static void check_wide_copy(const char *call, const wchar_t *to, const wchar_t *from, size_t count)
{
    check_copy(call, to, from, cm_size_of_array(count, sizeof *to));
}

static void check_fill(const char *call, const void *to, size_t size)
{
    cm_check_access(call, CM_ACCESS_WRITE, to, size);
}

/* ---- The calls that programs make by the million ---- */

/* Every way out of `move` and `fill` is a jump, so that they need no frame. The slow ways begin
 * where a glance was not enough. */

static CM_NOT_INLINED void *move_slowly(void *to, const void *from, size_t size, const char *call)
{
    cm_check_closely(call, CM_ACCESS_READ, from, size);
    cm_check_access(call, CM_ACCESS_WRITE, to, size);
    return cm_real_memmove(to, from, size);
}

static CM_NOT_INLINED void *store_slowly(void *to, const void *from, size_t size, const char *call)
{
    cm_check_closely(call, CM_ACCESS_WRITE, to, size);
    return cm_real_memmove(to, from, size);
}

static CM_NOT_INLINED void *fill_slowly(void *to, int value, size_t size, const char *call)
{
    cm_check_closely(call, CM_ACCESS_WRITE, to, size);
    return cm_real_memset(to, value, size);
}

CM_FAST void *move(void *to, const void *from, size_t size, const char *call)
{
    if (CM_UNLIKELY(size > cm_room_at_a_glance(from)))
        return move_slowly(to, from, size, call);
    if (CM_UNLIKELY(size > cm_room_at_a_glance(to)))
        return store_slowly(to, from, size, call);
    return cm_real_memmove(to, from, size);
}

CM_FAST void *fill(void *to, int value, size_t size, const char *call)
{
    if (CM_UNLIKELY(size > cm_room_at_a_glance(to)))
        return fill_slowly(to, value, size, call);
    return cm_real_memset(to, value, size);
}

CM_CHECKED(void *, memcpy, void *to, const void *from, size_t size)
{
    return move(to, from, size, "memcpy");
}

CM_CHECKED(void *, memmove, void *to, const void *from, size_t size)
{
    return move(to, from, size, "memmove");
}

CM_CHECKED(void *, memset, void *to, int value, size_t size)
{
    return fill(to, value, size, "memset");
}

/* ---- Their relatives ---- */

CM_CHECKED(void *, mempcpy, void *to, const void *from, size_t size)
{
    check_copy("mempcpy", to, from, size);
    return cm_real_mempcpy(to, from, size);
}

CM_CHECKED(void *, memccpy, void *to, const void *from, int last, size_t limit)
{
    size_t readable = cm_at_most(limit, cm_room(from));
    const char *found = cm_real_memchr(from, last, readable);
    size_t size = found != NULL ? (size_t)(found - (const char *)from) : readable;
    check_copy("memccpy", to, from, size < limit ? size + 1 : limit);
    return cm_real_memccpy(to, from, last, limit);
}

CM_CHECKED(void, bcopy, const void *from, void *to, size_t size)
{
    move_slowly(to, from, size, "bcopy");
}

CM_CHECKED(void, bzero, void *to, size_t size)
{
    fill_slowly(to, 0, size, "bzero");
}

CM_CHECKED(void, explicit_bzero, void *to, size_t size)
{
    fill_slowly(to, 0, size, "explicit_bzero");
}

CM_CHECKED(wchar_t *, wmemcpy, wchar_t *to, const wchar_t *from, size_t count)
{
    check_wide_copy("wmemcpy", to, from, count);
    return cm_real_wmemcpy(to, from, count);
}

CM_CHECKED(wchar_t *, wmemmove, wchar_t *to, const wchar_t *from, size_t count)
{
    check_wide_copy("wmemmove", to, from, count);
    return cm_real_wmemmove(to, from, count);
}

CM_CHECKED(wchar_t *, wmemset, wchar_t *to, wchar_t value, size_t count)
{
    check_fill("wmemset", to, cm_size_of_array(count, sizeof *to));
    return cm_real_wmemset(to, value, count);
}

#ifdef __GLIBC__

CM_CHECKED(wchar_t *, wmempcpy, wchar_t *to, const wchar_t *from, size_t count)
{
    check_wide_copy("wmempcpy", to, from, count);
    return cm_real_wmempcpy(to, from, count);
}

/* What _FORTIFY_SOURCE makes of the above. A report has the name that the programmer wrote, and
 * glibc still holds the call to the `capacity` that the compiler knew. */

CM_CHECKED(void *, __memcpy_chk, void *to, const void *from, size_t size, size_t capacity)
{
    if (CM_LIKELY(size <= capacity))
        return move(to, from, size, "memcpy");
    check_copy("memcpy", to, from, size);
    return cm_real___memcpy_chk(to, from, size, capacity);
}

CM_CHECKED(void *, __memmove_chk, void *to, const void *from, size_t size, size_t capacity)
{
    check_copy("memmove", to, from, size);
    return cm_real___memmove_chk(to, from, size, capacity);
}

CM_CHECKED(void *, __mempcpy_chk, void *to, const void *from, size_t size, size_t capacity)
{
    check_copy("mempcpy", to, from, size);
    return cm_real___mempcpy_chk(to, from, size, capacity);
}

CM_CHECKED(void *, __memset_chk, void *to, int value, size_t size, size_t capacity)
{
    if (CM_LIKELY(size <= capacity))
        return fill(to, value, size, "memset");
    check_fill("memset", to, size);
    return cm_real___memset_chk(to, value, size, capacity);
}

CM_CHECKED(void, __explicit_bzero_chk, void *to, size_t size, size_t capacity)
{
    check_fill("explicit_bzero", to, size);
    cm_real___memset_chk(to, 0, size, capacity);
}

CM_CHECKED(wchar_t *, __wmemcpy_chk, wchar_t *to, const wchar_t *from, size_t count,
           size_t capacity)
{
    check_wide_copy("wmemcpy", to, from, count);
    return cm_real___wmemcpy_chk(to, from, count, capacity);
}

CM_CHECKED(wchar_t *, __wmemmove_chk, wchar_t *to, const wchar_t *from, size_t count,
           size_t capacity)
{
    check_wide_copy("wmemmove", to, from, count);
    return cm_real___wmemmove_chk(to, from, count, capacity);
}

CM_CHECKED(wchar_t *, __wmempcpy_chk, wchar_t *to, const wchar_t *from, size_t count,
           size_t capacity)
{
    check_wide_copy("wmempcpy", to, from, count);
    return cm_real___wmempcpy_chk(to, from, count, capacity);
}

CM_CHECKED(wchar_t *, __wmemset_chk, wchar_t *to, wchar_t value, size_t count, size_t capacity)
{
    check_fill("wmemset", to, cm_size_of_array(count, sizeof *to));
    return cm_real___wmemset_chk(to, value, count, capacity);
}

#endif
