/* The C library's functions that this library stands in front of and passes calls on to: the
 * result, the name, and the types of the parameters. For each, real.h declares cm_real_NAME, and
 * the drop-in's own calls go there. A BASIC one has a stand-in in early.c. */

/* clang-format off */
BASIC(void *, memcpy, void *, const void *, size_t)
BASIC(void *, memmove, void *, const void *, size_t)
BASIC(void *, memset, void *, int, size_t)
BASIC(int, memcmp, const void *, const void *, size_t)
BASIC(int, bcmp, const void *, const void *, size_t)
BASIC(size_t, strlen, const char *)
BASIC(int, strcmp, const char *, const char *)
BASIC(int, strncmp, const char *, const char *, size_t)
BASIC(char *, strchr, const char *, int)
BASIC(char *, strrchr, const char *, int)

FUNCTION(void *, mempcpy, void *, const void *, size_t)
FUNCTION(void *, memccpy, void *, const void *, int, size_t)
FUNCTION(void *, memchr, const void *, int, size_t)
FUNCTION(wchar_t *, wmemcpy, wchar_t *, const wchar_t *, size_t)
FUNCTION(wchar_t *, wmemmove, wchar_t *, const wchar_t *, size_t)
FUNCTION(wchar_t *, wmemset, wchar_t *, wchar_t, size_t)

#ifdef __GLIBC__
FUNCTION(wchar_t *, wmempcpy, wchar_t *, const wchar_t *, size_t)
FUNCTION(void *, __memcpy_chk, void *, const void *, size_t, size_t)
FUNCTION(void *, __memmove_chk, void *, const void *, size_t, size_t)
FUNCTION(void *, __mempcpy_chk, void *, const void *, size_t, size_t)
FUNCTION(void *, __memset_chk, void *, int, size_t, size_t)
FUNCTION(wchar_t *, __wmemcpy_chk, wchar_t *, const wchar_t *, size_t, size_t)
FUNCTION(wchar_t *, __wmemmove_chk, wchar_t *, const wchar_t *, size_t, size_t)
FUNCTION(wchar_t *, __wmempcpy_chk, wchar_t *, const wchar_t *, size_t, size_t)
FUNCTION(wchar_t *, __wmemset_chk, wchar_t *, wchar_t, size_t, size_t)
#endif
/* clang-format on */
