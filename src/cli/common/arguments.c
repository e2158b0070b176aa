#include "cli/common/arguments.h"

#include <getopt.h>
#include <inttypes.h>
#include <string.h>

#include "cli/common/parse.h"

enum {
    MOST_SPELLINGS = 256,
    LONGEST_NAME = 31,
    FIRST_CODE = 256,
    HELP_COLUMN = 22,
    HELP_WIDTH = 96
};

char **cli_command_line;

bool cli_take_switch(const cli_flag *flag, const char *text)
{
    (void)text;
    return *(bool *)flag->into = true;
}

bool cli_take_text(const cli_flag *flag, const char *text)
{
    *(const char **)flag->into = text;
    return true;
}

int cli_choice_of(const cli_flag *flag, const char *text)
{
    const char *word = flag->choices;
    for (int position = 0; *word != '\0'; position++) {
        size_t length = strcspn(word, ", ");
        if (length == strlen(text) && strncmp(word, text, length) == 0)
            return position;
        word += length;
        word += strncmp(word, " or ", 4) == 0 ? 4 : strspn(word, ", ");
    }
    cli_usage_error("--%s takes %s, not '%s'", flag->name, flag->choices, text);
    return -1;
}

bool cli_take_word(const cli_flag *flag, const char *text)
{
    return cli_choice_of(flag, text) >= 0 && cli_take_text(flag, text);
}

bool cli_take_choice(const cli_flag *flag, const char *text)
{
    int position = cli_choice_of(flag, text);
    *(int *)flag->into = position + (int)flag->least;
    return position >= 0;
}

static bool check_range(const cli_flag *flag, const char *text, bool parsed, const char *what)
{
    if (parsed && *(uint64_t *)flag->into >= flag->least && *(uint64_t *)flag->into <= flag->most)
        return true;
    cli_usage_error("--%s takes %s from %" PRIu64 " to %" PRIu64 ", not '%s'", flag->name, what,
                    flag->least, flag->most, text);
    return false;
}

bool cli_take_number(const cli_flag *flag, const char *text)
{
    return check_range(flag, text, cli_parse_number(text, flag->into), "a whole number");
}

bool cli_take_size(const cli_flag *flag, const char *text)
{
    return check_range(flag, text, cli_parse_size(text, flag->into), "a size such as 512 or 4K,");
}

static void print_flag(const cli_flag *flag)
{
    int column = printf(flag->letter != 0 ? "  -%c, " : "  ", flag->letter);
    column += printf("--%s %s", flag->name, flag->value != NULL ? flag->value : "");
    for (const char *line = flag->help; *line != '\0'; line += *line == '\n', column = 0) {
        int length = (int)strcspn(line, "\n");
        printf("%*s  %.*s\n", column < HELP_COLUMN ? HELP_COLUMN - column : 0, "", length, line);
        line += length;
    }
    if (flag->choices == NULL)
        return;
    column = printf("%*s  %s is", HELP_COLUMN, "", flag->value);
    for (const char *word = flag->choices; *word != '\0'; word += *word == ' ') {
        int length = (int)strcspn(word, " ");
        if (column + length >= HELP_WIDTH)
            column = printf("\n%*s ", HELP_COLUMN, "") - 1;
        column += printf(" %.*s", length, word);
        word += length;
    }
    putchar('\n');
}

static int print_help(const cli_command *command)
{
    printf("Usage: coalmine %s %s\n\n%s\n\n", command->name, command->usage, command->about);
    for (const cli_flag *flag = command->flags; flag->name != NULL; flag++)
        print_flag(flag);
    print_flag(&(cli_flag){.name = "help", .help = "print this help", .letter = 'h'});
    if (command->print_more_help != NULL)
        command->print_more_help(stdout);
    printf("\nExit status: %s\n", command->exit_status);
    return CLI_EXIT_OK;
}

/* getopt_long prefers an exact match, so the abbreviations of released flags are spelled out. */
static void spell_flags(const cli_command *command, struct option *options, char *letters)
{
    static char names[MOST_SPELLINGS][LONGEST_NAME + 1];
    size_t count = 0;
    options[count++] = (struct option){"help", no_argument, NULL, 'h'};
    options[count++] = (struct option){"h", no_argument, NULL, 'h'};
    letters = stpcpy(letters, command->starts_program ? "+:h" : ":h");
    for (size_t i = 0; command->flags[i].name != NULL; i++) {
        const cli_flag *flag = &command->flags[i];
        int code = flag->letter != 0 ? flag->letter : FIRST_CODE + (int)i;
        if (flag->letter != 0)
            letters += sprintf(letters, flag->value != NULL ? "%c:" : "%c", flag->letter);
        for (size_t length = strlen(flag->name), users = 1; length > 0 && users == 1; length--) {
            options[count] = (struct option){memcpy(names[count], flag->name, length),
                                             flag->value != NULL, NULL, code};
            count++;
            users = 0;
            for (size_t other = 0; i < command->released && other < command->released; other++)
                users += strncmp(command->flags[other].name, flag->name, length - 1) == 0;
        }
    }
}

static int refuse_option(int result, const char *argument)
{
    if (result == ':')
        return cli_usage_error("option '%s' needs a value", argument);
    if (optopt == 0)
        return cli_usage_error("unknown option '%s'", argument);
    if (strncmp(argument, "--", 2) == 0 && strchr(argument, '=') != NULL)
        return cli_usage_error("option '%.*s' takes no value", (int)strcspn(argument, "="),
                               argument);
    return cli_usage_error("unknown option '-%c'", optopt);
}

int cli_run_command(const cli_command *command, int argc, char **argv)
{
    static struct option options[MOST_SPELLINGS];
    char letters[MOST_SPELLINGS];
    cli_set_command(command->name);
    spell_flags(command, options, letters);
    for (int code; (code = getopt_long(argc, argv, letters, options, NULL)) != -1;) {
        if (code == 'h')
            return print_help(command);
        if (code == '?' || code == ':')
            return refuse_option(code, argv[optind - 1]);
        const cli_flag *flag = command->flags;
        while (code != flag->letter && code != FIRST_CODE + (flag - command->flags))
            flag++;
        if (!flag->take(flag, optarg))
            return CLI_EXIT_TROUBLE;
    }
    return command->run((size_t)(argc - optind), argv + optind);
}
