/* coalmine shell: a prompt over a real heap. */
#include <unistd.h>

#include "cli/common/arguments.h"
#include "cli/common/parse.h"
#include "cli/shell/interpreter.h"
#include "cli/shell/prompt.h"
#include "cli/shell/script.h"

static size_t size = 4096;
static cm_config config;

static int explore(size_t count, char **operands)
{
    if (count > 0)
        return cli_usage_error("unexpected argument '%s'; a script goes on standard input",
                               operands[0]);
    shell_sandbox sandbox;
    if (!shell_sandbox_open(&sandbox, size, config))
        return CLI_EXIT_TROUBLE;
    int status = CLI_EXIT_OK;
    if (isatty(STDIN_FILENO)) {
        printf("A %s-fit heap of %zu bytes. Try 'alloc 100', 'map' and 'help'.\n",
               cli_fit_name(config.fit), size);
        status = shell_run_prompt(&sandbox);
    } else {
        status = shell_run_script(&sandbox, NULL);
    }
    shell_sandbox_close(&sandbox);
    return status;
}

static const cli_flag flags[] = {
    {"size", "N", cli_take_size, &size, .least = 512, .most = 1 << 30,
     .help = "bytes in the heap's buffer, from 512 to 1G (default: 4K)"},
    {"fit", "P", cli_take_choice, &config.fit, .choices = CLI_FIT_CHOICES,
     .help = "the fit policy (default: first)"},
    {"quarantine", "N", cli_take_number, &config.quarantine, .most = 1 << 20,
     .help = "hold back the last N freed blocks (default: 0)"},
    {0},
};

static void print_commands(FILE *stream)
{
    fputc('\n', stream);
    shell_print_commands(stream);
}

const cli_command shell_command = {
    .name = "shell",
    .summary = "explore a heap at a prompt",
    .usage = "[OPTION...]",
    .about = "Explores a real heap at a prompt, or runs the script on standard input.",
    .flags = flags,
    .released = 3,
    .print_more_help = print_commands,
    .exit_status = "0, also after misuse of the heap; 2 if a line of a script was wrong.",
    .run = explore,
};
