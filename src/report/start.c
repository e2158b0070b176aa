/* All that reports need done at start-up, before the program can confine itself. */
#include "os/stderr.h"
#include "report/mailbox.h"
#include "report/printer.h"
#include "report/report.h"
#include "stack/unwind.h"

#include <errno.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

enum { EXIT_BAD_OPTIONS = 2 };

static const cm_options no_options;
static cm_suppressions suppressions;

static void print_refusal(cm_printer *printer, void *context)
{
    const char *const *parts = context;
    cm_print_begin(printer);
    cm_text_add(&printer->text, "coalmine: COALMINE_OPTIONS: ");
    cm_text_add(&printer->text, parts[0]);
    cm_text_foreign(&printer->text, parts[1], strlen(parts[1]));
    cm_text_char(&printer->text, '\n');
}

static _Noreturn void refuse(const char *message, const char *value)
{
    cm_stderr_start(CM_COPY_NONE);
    cm_with_printer(&no_options, print_refusal, (const char *[]){message, value});
    _exit(EXIT_BAD_OPTIONS);
}

static void print_help(cm_printer *printer, void *options)
{
    cm_print_begin(printer);
    cm_text_add(&printer->text,
                "coalmine: COALMINE_OPTIONS=name=value:name=value, with the values now set\n");
    cm_options_describe(options, &printer->text);
}

/* The log stays where the user meant it if the program changes directory. */
static void make_absolute(char path[CM_LOG_PATH_CAPACITY])
{
    char directory[CM_LOG_PATH_CAPACITY];
    if (path[0] == '/' || !cm_os_working_directory(directory, sizeof directory))
        return;
    size_t prefix = strlen(directory);
    size_t length = strlen(path);
    if (prefix + 1 + length >= CM_LOG_PATH_CAPACITY)
        return;
    memmove(path + prefix + 1, path, length + 1);
    directory[prefix] = '/';
    memcpy(path, directory, prefix + 1);
}

/* A mistyped folder shows at once, not on the day of the first report. */
static void require_folder(char *path)
{
    char *slash = strrchr(path, '/');
    if (slash == NULL || slash == path)
        return;
    *slash = '\0';
    if (strstr(path, "%p") == NULL && access(path, F_OK) != 0 && errno == ENOENT)
        refuse("the folder of log_path does not exist: ", path);
    *slash = '/';
}

/* The C library does not know it yet. For a script, it is the script's. */
static const char *name_at_exec(void)
{
    const char *path = (const char *)getauxval(AT_EXECFN);
    const char *slash = path != NULL ? strrchr(path, '/') : NULL;
    return slash != NULL ? slash + 1 : path != NULL ? path : "";
}

static cm_stderr_copy copy_for(const cm_options *options)
{
    bool prints_at_exit = options->stats || options->leaks;
    if (options->keep_stderr)
        return CM_COPY_ONLY;
    return prints_at_exit && options->log_path[0] == '\0' && options->supervisor[0] == '\0'
               ? CM_COPY_SPARE
               : CM_COPY_NONE;
}

static void load_suppressions(const cm_options *options)
{
    char message[CM_LOG_PATH_CAPACITY + CM_OPTIONS_MESSAGE_CAPACITY] = "";
    cm_text error = {.bytes = message, .capacity = sizeof message - 1};
    if (cm_suppressions_read(&suppressions, options->suppressions, &error))
        return;
    /* `coalmine run` has read it, so this process has other rights or another root. */
    if (options->supervisor[0] == '\0')
        refuse(message, "");
    cm_report_notice(options, message);
}

const cm_suppressions *cm_report_suppressions(void)
{
    return &suppressions;
}

static void say_idle(const char *sentence, void *options)
{
    cm_report_notice(options, sentence);
}

void cm_options_load(const char *text, cm_options *options)
{
    int saved_errno = errno;
    char message[CM_OPTIONS_MESSAGE_CAPACITY];
    if (!cm_options_parse(text, options, message))
        refuse(message, "");
    cm_options_narrow(options, name_at_exec());
    if (options->log_path[0] != '\0') {
        make_absolute(options->log_path);
        require_folder(options->log_path);
    }
    cm_stderr_start(copy_for(options));
    cm_mailbox_open(options->supervisor, !options->unchecked);
    if (options->suppressions[0] != '\0')
        load_suppressions(options);
    bool sampling = options->profile == CM_PROFILE_DEFAULT;
    if (options->stack_depth > 0 && (!sampling || options->sample_rate != 0))
        cm_unwind_start(sampling);
    if (options->supervisor[0] == '\0') /* Else it has been said, once for all processes. */
        cm_options_find_idle(options, say_idle, options);
    if (options->help)
        cm_with_printer(&no_options, print_help, options);
    errno = saved_errno;
}
