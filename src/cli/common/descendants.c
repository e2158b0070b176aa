#include "cli/common/descendants.h"

#include <errno.h>
#include <glob.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "cli/common/message.h"
#include "cli/common/preload.h"
#include "cli/common/quote.h"
#include "record/watch/escapes.h"

typedef struct process {
    pid_t id;
    pid_t parent;
    bool ending;
    char name[CM_ESCAPE_NAME_SIZE];
} process;

typedef CM_ARRAY(process) processes;

/* Field `number` of a stat file, as proc(5) counts them. */
static unsigned long long field_of(const char *after_name, int number)
{
    for (int i = 2; i < number && after_name != NULL; i++)
        after_name = strchr(after_name + 1, ' ');
    return after_name != NULL ? strtoull(after_name, NULL, 10) : 0;
}

static process read_process(const char *path)
{
    enum { PARENT = 4, FLAGS = 9, THREADS = 20, PENDING_SIGNALS = 31, PF_EXITING = 4 };
    char text[1024] = "";
    FILE *stream = fopen(path, "re");
    if (stream != NULL) {
        text[fread(text, 1, sizeof text - 1, stream)] = '\0';
        fclose(stream);
    }
    const char *open = strchr(text, '(');
    const char *close = strrchr(text, ')');
    if (open == NULL || close == NULL)
        return (process){0};
    process found = {
        .id = (pid_t)strtol(text, NULL, 10),
        .parent = (pid_t)field_of(close, PARENT),
        .ending = ((field_of(close, FLAGS) & PF_EXITING) != 0 && field_of(close, THREADS) <= 1) ||
                  (field_of(close, PENDING_SIGNALS) >> (SIGKILL - 1) & 1) != 0};
    snprintf(found.name, sizeof found.name, "%.*s", (int)(close - open - 1), open + 1);
    return found;
}

static bool is_previous(const descendants *watch, pid_t id)
{
    for (size_t i = 0; i < watch->previous.count; i++)
        if (watch->previous.items[i] == id)
            return true;
    return false;
}

/* Orphans come to the command, so while any descendant lives, one is its child. */
static processes running_children(const descendants *watch)
{
    processes children = {0};
    siginfo_t info;
    if (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) != 0)
        return children;
    glob_t paths;
    pid_t self = read_process("/proc/self/stat").id;
    if (self == 0 || glob("/proc/[0-9]*/stat", GLOB_NOSORT, NULL, &paths) != 0) {
        /* Without /proc, ID 0 stands for however many there are. */
        if (!is_previous(watch, 0))
            CM_PUSH(children, (process){0});
        return children;
    }
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        process found = read_process(paths.gl_pathv[i]);
        if (found.parent == self && !found.ending && !is_previous(watch, found.id))
            CM_PUSH(children, found);
    }
    globfree(&paths);
    return children;
}

void descendants_watch(descendants *watch)
{
    *watch = (descendants){.host.door = -1};
    const char *preloaded = getenv("LD_PRELOAD");
    if (preloaded == NULL || strstr(preloaded, "libcoalmine-") == NULL)
        return;
    watch->watching = true;
    processes children = running_children(watch);
    for (size_t i = 0; i < children.count; i++)
        CM_PUSH(watch->previous, children.items[i].id);
    CM_CLEAR(children);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    if (run_preload("coalmine/libcoalmine-watch.so") &&
        !cli_host_open(&watch->host, CM_ESCAPES_VARIABLE, sizeof(cm_escapes)))
        cli_warning("cannot share memory with the program: %s", strerror(errno));
}

bool descendants_remain(const descendants *watch)
{
    processes children = watch->watching ? running_children(watch) : (processes){0};
    free(children.items);
    return children.count > 0;
}

__attribute__((format(printf, 2, 3))) static void warn(char missed[DESCENDANTS_TEXT_SIZE],
                                                       const char *format, ...)
{
    char text[DESCENDANTS_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    cli_warning("%s", make_printable(text));
    if (missed[0] == '\0')
        memcpy(missed, text, sizeof text);
}

static void warn_of_escapes(const cm_escapes *escapes, char missed[DESCENDANTS_TEXT_SIZE])
{
    unsigned left = escapes->count;
    for (const cm_escape *at = escapes->examples; at < escapes->examples + CM_ESCAPE_EXAMPLES;
         at++) {
        unsigned cause = at->cause;
        if (cause == CM_ESCAPE_NONE || left == 0)
            continue;
        left--;
        warn(missed, "%.*s was not followed: %s", CM_ESCAPE_NAME_SIZE, at->program,
             cause == CM_ESCAPE_ENVIRONMENT
                 ? "it was started with Coalmine's variables cleared from its environment"
             : cause == CM_ESCAPE_SECURE_MODE
                 ? "the loader preloads nothing while the real and effective IDs differ"
                 : "it was started where, or as a user for whom, Coalmine's libraries are "
                   "unreadable");
    }
    if (left > 0)
        warn(missed, "%u more program%s not followed", left, left == 1 ? " was" : "s were");
}

void descendants_conclude(descendants *watch, char missed[DESCENDANTS_TEXT_SIZE])
{
    if (!watch->watching)
        return;
    if (watch->host.memory != NULL)
        warn_of_escapes(watch->host.memory, missed);
    else
        warn(missed, "a program that was started without Coalmine would have gone unnoticed");
    processes children = running_children(watch);
    if (children.count > 0 && children.items[0].id == 0) {
        warn(missed, "a process outlived the program, and is followed no further");
    } else if (children.count > 0) {
        char others[sizeof " and 18446744073709551615 more"] = "";
        if (children.count > 1)
            snprintf(others, sizeof others, " and %zu more", children.count - 1);
        warn(missed, "process %d (%s)%s outlived the program, and %s followed no further",
             (int)children.items[0].id, children.items[0].name, others,
             children.count == 1 ? "is" : "are");
    }
    CM_CLEAR(children);
    CM_CLEAR(watch->previous);
}
