/* coalmine record: logs every allocation call of an unmodified program. */
#include <errno.h>
#include <getopt.h>
#include <string.h>
#include <sys/wait.h>

#include "cli/commands.h"
#include "cli/common/child.h"
#include "cli/common/inspect.h"
#include "cli/common/message.h"
#include "cli/common/output_file.h"
#include "cli/common/preload.h"
#include "cli/record/collector.h"

enum { TEXT_CAPACITY = 200 };

static void print_help(void)
{
    puts("Usage: coalmine record -o FILE [--allocator A] [--] PROGRAM [ARGUMENT...]\n\n"
         "Runs a program, and logs the allocation calls and the heap's growth in all its\n"
         "threads and children, for 'coalmine replay' and 'coalmine view'.\n\n"
         "  -o, --output F   the log\n"
         "  --allocator A    coalmine (default), or system for the C library's\n"
         "  -h, --help       print this help\n\n"
         "Exit status: the program's; 2 for bad usage, or if the log could not be written or\n"
         "nothing could be recorded; 126 if the program cannot run, 127 if it is not found.");
}

static void name_run(char *const *command, const char *allocator, char title[TEXT_CAPACITY])
{
    enum { LONGEST_COMMAND = 120 };
    size_t length = 0;
    for (; *command != NULL && length < LONGEST_COMMAND; command++)
        length += (size_t)snprintf(title + length, TEXT_CAPACITY - length, "%.*s ",
                                   (int)(LONGEST_COMMAND - length), *command);
    snprintf(title + length, TEXT_CAPACITY - length, "on %s",
             strcmp(allocator, "system") == 0 ? "the system's malloc" : "Coalmine");
}

static int record_into(FILE *stream, const char *log, const char *path, char *const *command,
                       const char *allocator)
{
    char text[TEXT_CAPACITY];
    collector state;
    name_run(command, allocator, text);
    if (!collector_open(&state, stream, text))
        return CLI_EXIT_TROUBLE;
    int status = 0;
    int failure = state.error == 0 ? run_child(path, command, collector_step, &state, &status) : 0;
    if (WIFSIGNALED(status))
        snprintf(text, sizeof text, "the program was ended by signal %d (%s)", WTERMSIG(status),
                 strsignal(WTERMSIG(status)));
    else
        snprintf(text, sizeof text, "the program could not be recorded");
    collector_close(&state, WIFSIGNALED(status) || state.events == 0 ? text : NULL);
    if (state.error != 0)
        return cli_error("cannot write %s: %s; the log is cut short", log, strerror(state.error));
    if (failure == 0 && state.events == 0 && status == 0)
        return cli_error("nothing was recorded: %s did not load the recorder", path);
    return failure != 0 ? failure : run_mirror_status(status);
}

/* The log is written in place, unlike other output: up to a cut, it is worth having. */
static int record(const char *log, char *const *command, const char *allocator)
{
    static char buffer[1 << 16];
    char path[PATH_MAX];
    int failure = run_find_program(command[0], path);
    if (failure != 0)
        return failure;
    if (!run_inspect_program(path))
        return cli_error("%s cannot be recorded", path);
    if (!cli_output_spares(log, path) ||
        (strcmp(allocator, "coalmine") == 0 && !run_preload("libcoalmine-malloc.so")) ||
        !run_preload("coalmine/libcoalmine-record.so"))
        return CLI_EXIT_TROUBLE;
    FILE *stream = fopen(log, "we");
    if (stream == NULL)
        return cli_error("cannot write %s: %s", log, strerror(errno));
    setvbuf(stream, buffer, _IOFBF, sizeof buffer);
    int status = record_into(stream, log, path, command, allocator);
    fclose(stream);
    return status;
}

int cm_cli_record(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'},
        {"allocator", required_argument, NULL, 'a'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    const char *log = NULL;
    const char *allocator = "coalmine";
    for (int option; (option = getopt_long(argc, argv, "+:ho:", options, NULL)) != -1;) {
        switch (option) {
        case 'o':
            log = optarg;
            break;
        case 'a':
            if (strcmp(optarg, "coalmine") != 0 && strcmp(optarg, "system") != 0)
                return cli_usage_error("--allocator takes coalmine or system, not '%s'", optarg);
            allocator = optarg;
            break;
        case 'h':
            print_help();
            return CLI_EXIT_OK;
        default:
            return cli_option_error(option, argv);
        }
    }
    if (log == NULL || strcmp(log, "-") == 0)
        return cli_usage_error("name a file for the log with -o; standard output is the program's");
    if (optind == argc)
        return cli_usage_error("name a program to record");
    return record(log, argv + optind, allocator);
}
