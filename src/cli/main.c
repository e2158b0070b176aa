/* The coalmine command: picks a subcommand and runs it. */
#include <coalmine/coalmine.h>

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/common/message.h"

typedef struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} command;

static const command commands[] = {
    {"run", cm_cli_run, "run a program on Coalmine and explain its heap bugs"},
    {"fuzz", cm_cli_fuzz, "test a malloc implementation in a shared library"},
    {"shell", cm_cli_shell, "explore a heap at a prompt"},
    {"show", cm_cli_show, "print a fuzz input as calls, or as a C program"},
    {"record", cm_cli_record, "log every allocation call of a program"},
    {"replay", cm_cli_replay, "summarise a log and compare fit policies on it"},
    {"view", cm_cli_view, "draw a log or a fuzz input as a web page"},
};
enum { COMMAND_COUNT = sizeof commands / sizeof commands[0] };

static void print_usage(FILE *stream)
{
    fputs("Usage: coalmine COMMAND [ARGUMENT...]\n"
          "       coalmine --help | --version\n\n"
          "Tools around Coalmine, a hardened first-fit memory allocator.\n\n"
          "Commands:\n",
          stream);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        fprintf(stream, "  %-8s%s\n", commands[i].name, commands[i].summary);
    fputs("\nSee 'coalmine COMMAND --help' for each, or 'man coalmine'.\n", stream);
}

static int run_command(int argc, char **argv)
{
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        if (strcmp(argv[0], commands[i].name) == 0) {
            cli_set_command(commands[i].name);
            return commands[i].run(argc, argv);
        }
    }
    return cli_usage_error("unknown %s '%s'", argv[0][0] == '-' ? "option" : "command", argv[0]);
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return CLI_EXIT_TROUBLE;
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("coalmine " CM_VERSION);
        return CLI_EXIT_OK;
    }
    if (strcmp(argv[1], "help") == 0 && argc > 2) {
        char help[] = "--help";
        return run_command(2, (char *[]){argv[2], help, NULL});
    }
    if (strcmp(argv[1], "help") == 0 || strcmp(argv[1], "--help") == 0 ||
        strcmp(argv[1], "-h") == 0) {
        print_usage(stdout);
        return CLI_EXIT_OK;
    }
    return run_command(argc - 1, argv + 1);
}

int main(int argc, char **argv)
{
    int status = dispatch(argc, argv);

    /* Output that was lost, to a full disk say, must not pass for success. */
    errno = EIO;
    if (fflush(stdout) != 0 || ferror(stdout)) {
        cli_error("cannot write to standard output: %s", strerror(errno));
        return CLI_EXIT_TROUBLE;
    }
    return status;
}
