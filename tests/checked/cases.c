#include "cases.h"

/* For prototypes of glibc's fortified calls, as cm_real___memcpy_chk and so on. */
#define CM_PREFIXED
#include "checked/real.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>
#include <unistd.h>

enum { W = N / sizeof(wchar_t), MORE = 1000 };

static const char text[N] = "Forty-seven characters, and then a zero to end!";
static const wchar_t wide[W] = L"Eleven wid!";
static char out[MORE];
static wchar_t wide_out[MORE];
static char *made;

void put_text(void *buffer, size_t size, contents kind)
{
    const char *bytes = kind == WIDE_TEXT ? (const char *)wide : text;
    for (size_t at = 0; at < size; at++)
        ((char *)buffer)[at] = bytes[at];
}

static bool same(const void *left, const void *right)
{
    return memcmp(left, right, N) == 0;
}

/* ---- Files and sockets ---- */

static int file_of(const void *bytes, size_t size)
{
    int file = memfd_create("case", 0);
    return pwrite(file, bytes, size, 0) == (ssize_t)size ? file : -1;
}

static int socket_of(size_t size)
{
    int ends[2];
    return socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 &&
                   write(ends[1], text, size) == (ssize_t)size
               ? ends[0]
               : -1;
}

static FILE *as_stdout(void)
{
    dup2(file_of("", 0), STDOUT_FILENO);
    return stdout;
}

#define FILE_IN file_of(text, N)
#define FILE_OUT file_of("", 0)
#define SOCKET_IN socket_of(N)
#define SOCKET_OUT socket_of(0)
#define STREAM_IN fdopen(FILE_IN, "r")
#define LINE_IN fdopen(file_of(text, N - 1), "r")
#define WIDE_LINE_IN fdopen(file_of("Eleven wid!", W - 1), "r")
#define STREAM_OUT fdopen(FILE_OUT, "w")
#define PARTS(size) ((struct iovec[]){{out, 0}, {p, size}})
#define MESSAGE(size) (&(struct msghdr){.msg_iov = PARTS(size), .msg_iovlen = 2})

/* ---- Formats ---- */

/* VIA(NAME, CHARACTER, ARGUMENTS...) makes via_NAME, which calls NAME with a va_list. */
#define VIA(name, character, ...)                                                                  \
    static int via_##name(void *p, const character *format, ...)                                   \
    {                                                                                              \
        va_list list;                                                                              \
        va_start(list, format);                                                                    \
        (void)p;                                                                                   \
        int result = name(__VA_ARGS__, list);                                                      \
        va_end(list);                                                                              \
        return result;                                                                             \
    }

VIA(vprintf, char, format)
VIA(vfprintf, char, STREAM_OUT, format)
VIA(vdprintf, char, FILE_OUT, format)
VIA(vasprintf, char, &made, format)
VIA(vsprintf, char, p, format)
VIA(vsnprintf, char, p, MORE, format)
VIA(vwprintf, wchar_t, format)
VIA(vfwprintf, wchar_t, STREAM_OUT, format)
VIA(vswprintf, wchar_t, p, MORE, format)

#ifdef __GLIBC__
#define CHK(name) cm_real___##name##_chk
#define DECLARE(type, name, ...) type CHK(name)(__VA_ARGS__) __asm__("__" #name "_chk")
DECLARE(void, explicit_bzero, void *, size_t, size_t);
DECLARE(int, printf, int, const char *, ...);
DECLARE(int, fprintf, FILE *, int, const char *, ...);
DECLARE(int, dprintf, int, int, const char *, ...);
DECLARE(int, asprintf, char **, int, const char *, ...);
DECLARE(int, sprintf, char *, int, size_t, const char *, ...);
DECLARE(int, snprintf, char *, size_t, int, size_t, const char *, ...);
DECLARE(int, wprintf, int, const wchar_t *, ...);
DECLARE(int, fwprintf, FILE *, int, const wchar_t *, ...);
DECLARE(int, swprintf, wchar_t *, size_t, int, size_t, const wchar_t *, ...);
DECLARE(int, vprintf, int, const char *, va_list);
DECLARE(int, vwprintf, int, const wchar_t *, va_list);
VIA(cm_real___vprintf_chk, char, 1, format)
VIA(cm_real___vfprintf_chk, char, STREAM_OUT, 1, format)
VIA(cm_real___vdprintf_chk, char, FILE_OUT, 1, format)
VIA(cm_real___vasprintf_chk, char, &made, 1, format)
VIA(cm_real___vsprintf_chk, char, p, 1, MORE, format)
VIA(cm_real___vsnprintf_chk, char, p, MORE, 1, MORE, format)
VIA(cm_real___vwprintf_chk, wchar_t, 1, format)
VIA(cm_real___vfwprintf_chk, wchar_t, STREAM_OUT, 1, format)
VIA(cm_real___vswprintf_chk, wchar_t, p, MORE, 1, MORE, format)
#define VIA_CHK(name) via_cm_real___##name##_chk
#endif

/* ---- The cases ---- */

call_case cases[400];
size_t case_count;

#define JOIN(left, right) left##right
#define NAMED(prefix, line) JOIN(prefix, line)
#define CASE(name, access, kind, character, only_debugging, test)                                  \
    static bool NAMED(run_, __LINE__)(void *buffer)                                                \
    {                                                                                              \
        character *p = buffer; /* NOLINT(bugprone-macro-parentheses) */                            \
        return test;                                                                               \
    }                                                                                              \
    __attribute__((constructor)) static void NAMED(add_, __LINE__)(void)                           \
    {                                                                                              \
        cases[case_count++] =                                                                      \
            (call_case){#test, #name, access, kind, only_debugging, NAMED(run_, __LINE__)};        \
    }

#define READS(name, test) CASE(name, "read", NARROW_TEXT, char, false, test)
#define WRITES(name, test) CASE(name, "write", NARROW_TEXT, char, false, test)
#define SCANS(name, test) CASE(name, "read", NARROW_TEXT, char, true, test)
#define PRINTS(name, test) CASE(name, "write", NARROW_TEXT, char, true, test)
#define READS_WIDE(name, test) CASE(name, "read", WIDE_TEXT, wchar_t, false, test)
#define WRITES_WIDE(name, test) CASE(name, "write", WIDE_TEXT, wchar_t, false, test)
#define SCANS_WIDE(name, test) CASE(name, "read", WIDE_TEXT, wchar_t, true, test)
#define PRINTS_WIDE(name, test) CASE(name, "write", WIDE_TEXT, wchar_t, true, test)

#include "cases.inc"
