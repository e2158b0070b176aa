/* coalmine show: prints a fuzz input as calls, or as a C program. */
#include <getopt.h>

#include "cli/commands.h"
#include "cli/common/input.h"
#include "cli/common/message.h"
#include "cli/common/output_file.h"
#include "runner/runner.h"

static void print_help(void)
{
    puts("Usage: coalmine show [--c] [--target T] [-o FILE] INPUT\n\n"
         "Prints an input of the fuzz targets as numbered calls; - is standard input.\n\n"
         "  --c              run it, and print what it did as a C program for libcoalmine\n"
         "  --target T       heap, misuse or malloc (default: the input's folder, or misuse)\n"
         "  -o, --output F   where to write (default: standard output)\n"
         "  -h, --help       print this help\n\n"
         "Exit status: 0; 1 if --c ran into a failing step; 2 if it could not run.");
}

static int show(const fuzz_input_file *input, bool as_c, const char *path)
{
    cli_output output;
    fuzz_finding finding;
    bool agreed = true;
    if (as_c && input->target == FUZZ_TARGET_MALLOC)
        return cli_error("an input of the target malloc needs its simulated process, and has no "
                         "form in C; run it with replay-malloc");
    if (!cli_output_open(&output, path))
        return CLI_EXIT_TROUBLE;
    if (as_c)
        agreed =
            fuzz_print_c_program(output.stream, input->target, input->data, input->size, &finding);
    else
        fuzz_print_listing(output.stream, input->target, input->data, input->size);
    if (!cli_output_commit(&output))
        return CLI_EXIT_TROUBLE;
    if (!agreed)
        fuzz_print_finding(stderr, &finding);
    return agreed ? CLI_EXIT_OK : CLI_EXIT_FINDING;
}

int cm_cli_show(int argc, char **argv)
{
    static const struct option options[] = {
        {"c", no_argument, NULL, 'c'},
        {"target", required_argument, NULL, 't'},
        {"output", required_argument, NULL, 'o'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    fuzz_target target = 0;
    bool as_c = false;
    const char *output = "-";
    for (int option; (option = getopt_long(argc, argv, ":cho:", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            as_c = true;
            break;
        case 't':
            if (!input_choose_target(optarg, &target))
                return CLI_EXIT_TROUBLE;
            break;
        case 'o':
            output = optarg;
            break;
        case 'h':
            print_help();
            return CLI_EXIT_OK;
        default:
            return cli_option_error(option, argv);
        }
    }
    if (optind != argc - 1)
        return cli_usage_error("name one input, or - for standard input");
    fuzz_input_file input;
    if (!cli_output_spares(output, argv[optind]) || !input_read(argv[optind], target, &input))
        return CLI_EXIT_TROUBLE;
    return show(&input, as_c, output);
}
