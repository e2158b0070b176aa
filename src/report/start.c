/* What start-up does with the options once they parse. */
#include "report/printer.h"
#include "report/report.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { EXIT_BAD_OPTIONS = 2 };

static _Noreturn void refuse(const char *message, const char *value)
{
    cm_printer printer;
    cm_text *text = cm_printer_open(&printer, &(cm_options){0}, CM_EVENT_OF_NOTE);
    cm_text_add(text, "coalmine: COALMINE_OPTIONS: ");
    cm_text_add(text, message);
    cm_text_foreign(text, value, strlen(value));
    cm_text_char(text, '\n');
    cm_printer_close(&printer);
    _exit(EXIT_BAD_OPTIONS);
}

static void print_help(const cm_options *options)
{
    cm_printer printer;
    cm_text *text = cm_printer_open(&printer, &(cm_options){0}, CM_EVENT_OF_NOTE);
    cm_text_add(text,
                "coalmine: COALMINE_OPTIONS=name=value:name=value, with the values now set\n");
    cm_options_describe(options, text);
    cm_printer_close(&printer);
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

void cm_options_load(const char *text, cm_options *options)
{
    int saved_errno = errno;
    char message[CM_OPTIONS_MESSAGE_CAPACITY];
    if (!cm_options_parse(text, options, message))
        refuse(message, "");
    if (options->log_path[0] != '\0') {
        make_absolute(options->log_path);
        require_folder(options->log_path);
    } else if ((options->stats || options->leaks) && options->supervisor[0] == '\0') {
        cm_output_keep_stderr();
    }
    if (options->leaks)
        options->first_process = getpid();
    if (options->help)
        print_help(options);
    errno = saved_errno;
}
