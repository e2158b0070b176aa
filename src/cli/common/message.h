/* Exit statuses and error messages, alike in every subcommand. */
#ifndef COALMINE_CLI_COMMON_MESSAGE_H
#define COALMINE_CLI_COMMON_MESSAGE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum {
    CLI_EXIT_OK = 0,
    CLI_EXIT_FINDING = 1, /* The command ran, and found something wrong. */
    CLI_EXIT_TROUBLE = 2  /* It could not do its job: bad usage, bad input, a failed write. */
};

/* Names the subcommand in later messages. */
void cli_set_command(const char *name);

/* Prints "coalmine COMMAND: message" and a newline to stderr. Returns CLI_EXIT_TROUBLE. */
__attribute__((format(printf, 1, 2))) int cli_error(const char *format, ...);

/* The same, followed by a pointer to --help. */
__attribute__((format(printf, 1, 2))) int cli_usage_error(const char *format, ...);

/* Prints "coalmine COMMAND: warning: message". */
__attribute__((format(printf, 1, 2))) void cli_warning(const char *format, ...);

/* The ending of a noun that follows `count`. */
static inline const char *cli_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* True on a terminal that has colours, unless NO_COLOR is set. */
bool cli_use_colour(FILE *stream);

#endif
