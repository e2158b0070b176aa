/* For each call, what it touches and returns by the standard, and the call itself. */
#include "checked/model.h"

#include "driver/require.h"

#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

void *cm_checked_memmove(void *to, const void *from, size_t size);
void *cm_checked_memset(void *to, int value, size_t size);
void *cm_checked_memccpy(void *to, const void *from, int last, size_t limit);
char *cm_checked_stpcpy(char *to, const char *from);
char *cm_checked_stpncpy(char *to, const char *from, size_t limit);
char *cm_checked_strncat(char *to, const char *from, size_t limit);
ssize_t cm_checked_pread(int descriptor, void *buffer, size_t limit, off_t offset);
ssize_t cm_checked_pwritev(int descriptor, const struct iovec *parts, int count, off_t offset);
size_t cm_checked_strnlen(const char *text, size_t limit);
void *cm_checked_memchr(const void *memory, int wanted, size_t limit);
size_t cm_checked_strcspn(const char *text, const char *set);
int cm_checked_memcmp(const void *left, const void *right, size_t size);
int cm_checked_strncmp(const char *left, const char *right, size_t limit);
int cm_checked_snprintf(char *buffer, size_t limit, const char *format, ...);

static size_t least(size_t one, size_t other)
{
    return one < other ? one : other;
}

static size_t distance(const void *found, const checked_operand *operand)
{
    return found != NULL ? (size_t)((const char *)found - operand->at) : SIZE_MAX;
}

static size_t sign(int order)
{
    return order < 0 ? SIZE_MAX : order > 0;
}

/* The bytes of the source up to its zero, or the limit. */
static size_t reach(const checked_arguments *a)
{
    return least(a->from.length + 1, a->limit);
}

static size_t window(const checked_arguments *a)
{
    return least(a->limit, CHECKED_WINDOW);
}

static size_t first_difference(const checked_arguments *a)
{
    return a->to.length == a->from.length ? SIZE_MAX - 1 : least(a->to.length, a->from.length);
}

static size_t order(const checked_arguments *a)
{
    return first_difference(a) < a->limit ? sign(a->to.length < a->from.length ? -1 : 1) : 0;
}

static int file_of(size_t size)
{
    static int file = -1;
    if (file < 0)
        file = memfd_create("checked", 0);
    REQUIRE(ftruncate(file, (off_t)size) == 0);
    return file;
}

static size_t write_both(const checked_arguments *a)
{
    struct iovec parts[] = {{a->to.at, a->to.length}, {a->from.at, a->limit}};
    return (size_t)cm_checked_pwritev(file_of(0), parts, 2, 0);
}

#define READS(operand, size)                                                                       \
    {                                                                                              \
        &a->operand, false, 0, size                                                                \
    }
#define WRITES(size)                                                                               \
    {                                                                                              \
        &a->to, true, 0, size                                                                      \
    }

/* OPERATION(NAME, CALL, RESULT, TOUCH...) */
#define OPERATION(name, call, result, ...)                                                         \
    static size_t perform_##name(const checked_arguments *a)                                       \
    {                                                                                              \
        return (size_t)(call);                                                                     \
    }                                                                                              \
    static checked_prediction predict_##name(const checked_arguments *a)                           \
    {                                                                                              \
        return (checked_prediction){{__VA_ARGS__}, result};                                        \
    }

OPERATION(memmove, distance(cm_checked_memmove(a->to.at, a->from.at, a->limit), &a->to), 0,
          READS(from, a->limit), WRITES(a->limit))
OPERATION(memset, distance(cm_checked_memset(a->to.at, 0, a->limit), &a->to), 0, WRITES(a->limit))
OPERATION(memccpy, distance(cm_checked_memccpy(a->to.at, a->from.at, 0, a->limit), &a->to),
          a->from.length < a->limit ? reach(a) : SIZE_MAX, READS(from, reach(a)), WRITES(reach(a)))
OPERATION(stpcpy, distance(cm_checked_stpcpy(a->to.at, a->from.at), &a->to), a->from.length,
          READS(from, a->from.length + 1), WRITES(a->from.length + 1))
OPERATION(stpncpy, distance(cm_checked_stpncpy(a->to.at, a->from.at, a->limit), &a->to),
          least(a->from.length, a->limit), READS(from, reach(a)), WRITES(a->limit))
OPERATION(strncat, strlen(cm_checked_strncat(a->to.at, a->from.at, a->limit)),
          a->to.length + least(a->from.length, a->limit), READS(to, a->to.length + 1),
          READS(from, reach(a)), {&a->to, true, a->to.length, least(a->from.length, a->limit) + 1})
OPERATION(pread, cm_checked_pread(file_of(a->from.length), a->to.at, a->limit, 0),
          least(a->from.length, a->limit), WRITES(least(a->from.length, a->limit)))
OPERATION(pwritev, write_both(a), a->to.length + a->limit, READS(to, a->to.length),
          READS(from, a->limit))
OPERATION(strnlen, cm_checked_strnlen(a->from.at, a->limit), least(a->from.length, a->limit),
          READS(from, reach(a)))
OPERATION(memchr, distance(cm_checked_memchr(a->from.at, 0, a->limit), &a->from),
          a->from.length < a->limit ? a->from.length : SIZE_MAX, READS(from, reach(a)))
OPERATION(strcspn, cm_checked_strcspn(a->from.at, "xyz"), a->from.length,
          READS(from, a->from.length + 1))
/* Memory that is not the heap's has to be as long as this one's limit. */
OPERATION(memcmp, sign(cm_checked_memcmp(a->to.at, a->from.at, window(a))), order(a),
          READS(to, least(first_difference(a) + 1, window(a))),
          READS(from, least(first_difference(a) + 1, window(a))))
OPERATION(strncmp, sign(cm_checked_strncmp(a->to.at, a->from.at, a->limit)), order(a),
          READS(to, least(a->to.length + 1, reach(a))),
          READS(from, least(a->to.length + 1, reach(a))))
/* The length of the destination's text serves as a precision. */
OPERATION(snprintf,
          cm_checked_snprintf(a->to.at, a->limit, "%.0f%.*s", 1.0, (int)a->to.length, a->from.at),
          1 + least(a->from.length, a->to.length),
          READS(from, least(a->from.length + 1, a->to.length)),
          WRITES(least(2 + least(a->from.length, a->to.length), a->limit)))

const checked_operation *checked_operation_numbered(unsigned number)
{
#define ROW(name, only_debugging)                                                                  \
    {                                                                                              \
#name, only_debugging, predict_##name, perform_##name                                      \
    }
    static const checked_operation operations[] = {
        ROW(memmove, false), ROW(memset, false),  ROW(memccpy, false), ROW(stpcpy, false),
        ROW(stpncpy, false), ROW(strncat, false), ROW(pread, false),   ROW(pwritev, false),
        ROW(strnlen, true),  ROW(memchr, true),   ROW(strcspn, true),  ROW(memcmp, true),
        ROW(strncmp, true),  ROW(snprintf, true),
    };
    return number < sizeof operations / sizeof *operations ? &operations[number] : NULL;
}
