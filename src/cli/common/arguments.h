/* A subcommand is a table of flags. The parser and --help read the table, and
 * scripts/manual writes the man page and the completion from --help. */
#ifndef COALMINE_CLI_COMMON_ARGUMENTS_H
#define COALMINE_CLI_COMMON_ARGUMENTS_H

#include "cli/common/message.h"

typedef struct cli_flag cli_flag;

/* Stores a flag's value, or prints a usage error and returns false. */
typedef bool cli_taker(const cli_flag *flag, const char *text);

struct cli_flag {
    const char *name;
    const char *value; /* What the help calls it, or NULL if the flag has none. */
    cli_taker *take;
    void *into;
    const char *help;
    const char *choices; /* As "first, best or worst". */
    uint64_t least, most;
    char letter;
};

/* The takers, by the type of `into`. */
cli_taker cli_take_switch; /* bool */
cli_taker cli_take_text;   /* const char *; any, even if there are choices to suggest */
cli_taker cli_take_word;   /* const char *; one of the choices */
cli_taker cli_take_choice; /* int or an enumeration: the choice's position, plus `least` */
cli_taker cli_take_number; /* uint64_t, from `least` to `most` */
cli_taker cli_take_size;   /* The same, with a unit. */

/* The position of `text` among the choices. If it has none, prints a usage error and gives -1. */
int cli_choice_of(const cli_flag *flag, const char *text);

typedef struct cli_command {
    const char *name;
    const char *summary;
    const char *usage; /* What follows the name. */
    const char *about;
    const cli_flag *flags; /* Ends with {0}. */
    /* So many flags, from the first, are released: no later flag takes an abbreviation from them.
     */
    size_t released;
    bool starts_program; /* So flags end at the first operand. */
    void (*print_more_help)(FILE *stream);
    const char *exit_status;
    int (*run)(size_t count, char **operands);
} cli_command;

/* The whole of main's argv, for a subcommand that must start afresh. */
extern char **cli_command_line;

/* `argv[0]` is the subcommand's name. Returns the exit status. */
int cli_run_command(const cli_command *command, int argc, char **argv);

#endif
