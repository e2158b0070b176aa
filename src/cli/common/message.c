#include "cli/common/message.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char program[32] = "coalmine";

void cli_set_command(const char *name)
{
    snprintf(program, sizeof program, "coalmine %s", name);
}

__attribute__((format(printf, 2, 0))) static void say(const char *label, const char *format,
                                                      va_list arguments)
{
    fflush(stdout); /* Keeps the two streams in order when they share a pipe. */
    fprintf(stderr, "%s: %s", program, label);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
}

int cli_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say("", format, arguments);
    va_end(arguments);
    return CLI_EXIT_TROUBLE;
}

int cli_usage_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say("", format, arguments);
    va_end(arguments);
    fprintf(stderr, "Try '%s --help'.\n", program);
    return CLI_EXIT_TROUBLE;
}

void cli_warning(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say("warning: ", format, arguments);
    va_end(arguments);
}

bool cli_use_colour(FILE *stream)
{
    const char *no_colour = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    return isatty(fileno(stream)) && (no_colour == NULL || no_colour[0] == '\0') &&
           (terminal == NULL || strcmp(terminal, "dumb") != 0);
}
