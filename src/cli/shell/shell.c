/* coalmine shell: a prompt over a real heap. */
#include <getopt.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/common/message.h"
#include "cli/common/parse.h"
#include "cli/shell/interpreter.h"
#include "cli/shell/prompt.h"
#include "cli/shell/script.h"

enum { DEFAULT_SIZE = 4096, LEAST_SIZE = 512, MOST_SIZE = 1 << 30, MOST_QUARANTINE = 1 << 20 };

static void print_help(void)
{
    puts("Usage: coalmine shell [--size N] [--fit P] [--quarantine N]\n\n"
         "Explores a real heap at a prompt, or runs the script on standard input.\n\n"
         "  --size N        bytes in the heap's buffer, from 512 to 1G (default 4K)\n"
         "  --fit P         first (default), best or worst\n"
         "  --quarantine N  hold back the last N freed blocks (default 0)\n"
         "  -h, --help      print this help\n");
    shell_print_commands(stdout);
    puts("\nExit status: 0, also after misuse of the heap; 2 if a line of a script was wrong.");
}

static int explore(size_t size, cm_config config)
{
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

int cm_cli_shell(int argc, char **argv)
{
    static const struct option options[] = {
        {"size", required_argument, NULL, 's'},
        {"fit", required_argument, NULL, 'f'},
        {"quarantine", required_argument, NULL, 'q'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    size_t size = DEFAULT_SIZE;
    uint64_t quarantine = 0;
    cm_fit fit = CM_FIT_FIRST;
    bool valid = true;
    for (int option; valid && (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        switch (option) {
        case 's':
            valid = cli_size_option("--size", optarg, LEAST_SIZE, MOST_SIZE, &size);
            break;
        case 'f':
            valid = cli_fit_option("--fit", optarg, &fit);
            break;
        case 'q':
            valid = cli_number_option("--quarantine", optarg, 0, MOST_QUARANTINE, &quarantine);
            break;
        case 'h':
            print_help();
            return CLI_EXIT_OK;
        default:
            return cli_option_error(option, argv);
        }
    }
    if (!valid)
        return CLI_EXIT_TROUBLE;
    if (optind < argc)
        return cli_usage_error("unexpected argument '%s'; a script goes on standard input",
                               argv[optind]);
    return explore(size, (cm_config){.fit = fit, .quarantine = (size_t)quarantine});
}
