/* The coalmine command: picks a subcommand and runs it. */
#include <coalmine/coalmine.h>

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/common/arguments.h"

extern const cli_command run_command, fuzz_command, shell_command, show_command, record_command,
    replay_command, view_command, symbolize_command;

static const cli_command *const commands[] = {&run_command,    &symbolize_command, &fuzz_command,
                                              &shell_command,  &show_command,      &record_command,
                                              &replay_command, &view_command};
enum { COMMAND_COUNT = sizeof commands / sizeof commands[0] };

static void print_usage(FILE *stream)
{
    fputs("Usage: coalmine COMMAND [ARGUMENT...]\n"
          "       coalmine --help | --version\n\n"
          "Tools around Coalmine, a hardened first-fit memory allocator.\n\n"
          "Commands:\n",
          stream);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        fprintf(stream, "  %-11s%s\n", commands[i]->name, commands[i]->summary);
    fputs("\nSee 'coalmine COMMAND --help' for each, or 'man coalmine'.\n", stream);
}

static int start(int argc, char **argv)
{
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        if (strcmp(argv[0], commands[i]->name) == 0)
            return cli_run_command(commands[i], argc, argv);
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
        return start(2, (char *[]){argv[2], help, NULL});
    }
    if (strcmp(argv[1], "help") == 0 || strcmp(argv[1], "--help") == 0 ||
        strcmp(argv[1], "-h") == 0) {
        print_usage(stdout);
        return CLI_EXIT_OK;
    }
    return start(argc - 1, argv + 1);
}

int main(int argc, char **argv)
{
    cli_command_line = argv;
    int status = dispatch(argc, argv);

    /* Output that was lost, to a full disk say, must not pass for success. */
    errno = EIO;
    if (fflush(stdout) != 0 || ferror(stdout)) {
        cli_error("cannot write to standard output: %s", strerror(errno));
        return CLI_EXIT_TROUBLE;
    }
    return status;
}
