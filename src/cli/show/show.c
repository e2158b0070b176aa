/* coalmine show: prints a fuzz input as calls, or as a C program. */

#include <string.h>

#include "cli/common/arguments.h"
#include "cli/common/input.h"
#include "cli/common/output_file.h"
#include "foreign/calls.h"
#include "runner/runner.h"

static struct {
    fuzz_target target;
    bool of_allocator; /* Then `target` only says how records are read. */
    bool as_c;
    const char *output;
} asked = {.output = "-"};

static void print_allocator_calls(FILE *out, const fuzz_input_file *input)
{
    static foreign_program program;
    foreign_decode(input->data, input->size, 0, &program);
    fputs("Calls that the allocator lacks or skips are left out, as are those on a block that it\n"
          "refused. The fuzzer's replay program lists what was called, and what returned NULL.\n\n"
          "First:\n",
          out);
    foreign_print_listing(out, &program, NULL);
    foreign_decode(input->data, input->size, FOREIGN_WITH_ALL, &program);
    fputs("Then, on a new heap:\n", out);
    foreign_print_listing(out, &program, NULL);
    fputs("A fuzzer's first input is followed by the rounds of lost-memory, whatever it holds.\n",
          out);
}

static int show(size_t count, char **paths)
{
    fuzz_input_file input;
    if (count != 1)
        return cli_usage_error("name one input, or - for standard input");
    if (!cli_output_spares(asked.output, paths[0]) || !input_read(paths[0], asked.target, &input))
        return CLI_EXIT_TROUBLE;
    cli_output output;
    fuzz_finding finding;
    bool agreed = true;
    if (asked.as_c && fuzz_runs_the_drop_in(input.target))
        return cli_error("an input of the drop-in needs its simulated process, and has no form in "
                         "C; run it with replay-malloc or replay-threads");
    if (asked.as_c && asked.of_allocator)
        return cli_error("an input of another allocator has no form in C; run it with that "
                         "fuzzer's replay program");
    if (!cli_output_open(&output, asked.output))
        return CLI_EXIT_TROUBLE;
    if (asked.as_c)
        agreed =
            fuzz_print_c_program(output.stream, input.target, input.data, input.size, &finding);
    else if (asked.of_allocator)
        print_allocator_calls(output.stream, &input);
    else
        fuzz_print_listing(output.stream, input.target, input.data, input.size);
    if (!cli_output_commit(&output))
        return CLI_EXIT_TROUBLE;
    if (!agreed)
        fuzz_print_finding(stderr, &finding);
    return agreed ? CLI_EXIT_OK : CLI_EXIT_FINDING;
}

static bool take_target(const cli_flag *flag, const char *text)
{
    asked.of_allocator = strcmp(text, "allocator") == 0;
    return input_take_target(flag, asked.of_allocator ? "heap" : text);
}

static const cli_flag flags[] = {
    {"c", NULL, cli_take_switch, &asked.as_c, .letter = 'c',
     .help = "run it, and print what it did as a C program for libcoalmine"},
    {"target", "T", take_target, &asked.target,
     .choices = "heap, misuse, malloc, threads or allocator",
     .help = "whose input it is (default: the input's folder, or misuse);\n"
             "allocator is any fuzzer from coalmine_add_fuzzer"},
    {"output", "FILE", cli_take_text, &asked.output, .letter = 'o',
     .help = "where to write (default: standard output)"},
    {0},
};

const cli_command show_command = {
    .name = "show",
    .summary = "print a fuzz input as calls, or as a C program",
    .usage = "[OPTION...] INPUT",
    .about = "Prints an input of the fuzz targets as numbered calls; - is standard input.",
    .flags = flags,
    .released = 3,
    .exit_status = "0; 1 if --c ran into a failing step; 2 if it could not run.",
    .run = show,
};
