#include "record/watch/attempt.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

static struct need {
    const char *variable;
    const char *part;
    bool applies;
} needs[] = {
    {"LD_PRELOAD=", "libcoalmine-malloc.so", false},
    {"LD_PRELOAD=", "libcoalmine-checked.so", false},
    {"LD_PRELOAD=", "libcoalmine-record.so", false},
    {"LD_PRELOAD=", "libcoalmine-watch.so", false},
    {"COALMINE_OPTIONS=", "supervisor=", false},
    {"COALMINE_RECORD=", "/", false},
    {CM_ESCAPES_VARIABLE "=", "/", false},
};
enum { NEED_COUNT = sizeof needs / sizeof *needs };

static cm_escapes *escapes;
static const char *own_path;

static bool meets(char *const *environment, const struct need *need)
{
    size_t length = strlen(need->variable);
    for (; environment != NULL && *environment != NULL; environment++)
        if (strncmp(*environment, need->variable, length) == 0 &&
            strstr(*environment + length, need->part) != NULL)
            return true;
    return false;
}

void cm_attempts_start(void)
{
    Dl_info library;
    if (dladdr(needs, &library) != 0)
        own_path = library.dli_fname;
    for (size_t i = 0; i < NEED_COUNT; i++)
        needs[i].applies = meets(environ, &needs[i]);
    escapes = cm_shared_memory_join(CM_ESCAPES_VARIABLE, sizeof *escapes);
}

static cm_escape_cause cause_of_escape(char *const *environment)
{
    for (size_t i = 0; i < NEED_COUNT; i++)
        if (needs[i].applies && !meets(environment, &needs[i]))
            return CM_ESCAPE_ENVIRONMENT;
    if (getuid() != geteuid() || getgid() != getegid())
        return CM_ESCAPE_SECURE_MODE;
    int saved_errno = errno;
    bool readable = own_path == NULL || access(own_path, R_OK) == 0;
    errno = saved_errno;
    return readable ? CM_ESCAPE_NONE : CM_ESCAPE_UNREADABLE_LIBRARY;
}

cm_attempt cm_attempt_begin(const char *program, char *const *environment)
{
    cm_escape_cause cause = escapes != NULL ? cause_of_escape(environment) : CM_ESCAPE_NONE;
    if (cause == CM_ESCAPE_NONE)
        return (cm_attempt){0};
    escapes->count++;
    for (size_t i = 0; i < CM_ESCAPE_EXAMPLES; i++) {
        cm_escape *example = &escapes->examples[i];
        unsigned vacant = CM_ESCAPE_NONE;
        if (atomic_compare_exchange_strong(&example->cause, &vacant, cause)) {
            example->program[0] = '\0';
            strncat(example->program, program != NULL ? program : "", sizeof example->program - 1);
            return (cm_attempt){true, example};
        }
    }
    return (cm_attempt){true, NULL};
}

void cm_attempt_failed(cm_attempt attempt)
{
    if (attempt.example != NULL)
        attempt.example->cause = CM_ESCAPE_NONE;
    if (attempt.escapes)
        escapes->count--;
}
