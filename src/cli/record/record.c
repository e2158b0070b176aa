/* coalmine record: logs every allocation call of an unmodified program. */
#include <errno.h>
#include <string.h>
#include <sys/wait.h>

#include "cli/common/arguments.h"
#include "cli/common/child.h"
#include "cli/common/inspect.h"
#include "cli/common/output_file.h"
#include "cli/common/preload.h"
#include "cli/record/collector.h"

enum { TEXT_CAPACITY = 200, USUAL_STACK_DEPTH = 32 };

static struct {
    const char *log;
    const char *allocator;
    bool stacks;
    uint64_t stack_depth; /* 0 unless it was named. */
} asked = {.allocator = "coalmine"};

static void name_run(char *const *command, char title[TEXT_CAPACITY])
{
    enum { LONGEST_COMMAND = 120 };
    size_t length = 0;
    for (; *command != NULL && length < LONGEST_COMMAND; command++)
        length += (size_t)snprintf(title + length, TEXT_CAPACITY - length, "%.*s ",
                                   (int)(LONGEST_COMMAND - length), *command);
    snprintf(title + length, TEXT_CAPACITY - length, "on %s",
             strcmp(asked.allocator, "system") == 0 ? "the system's malloc" : "Coalmine");
}

static int record_into(FILE *stream, const char *log, const char *path, char *const *command)
{
    char text[TEXT_CAPACITY];
    collector state;
    name_run(command, text);
    if (asked.stacks && asked.stack_depth == 0)
        asked.stack_depth = USUAL_STACK_DEPTH;
    if (!collector_open(&state, stream, text, (uint32_t)asked.stack_depth))
        return CLI_EXIT_TROUBLE;
    int status = 0;
    int failure = state.error == 0 ? run_child(path, command, collector_step, &state, &status) : 0;
    if (WIFSIGNALED(status))
        snprintf(text, sizeof text, "the program was ended by signal %d (%s)", WTERMSIG(status),
                 strsignal(WTERMSIG(status)));
    else
        snprintf(text, sizeof text, "the program could not be recorded");
    collector_close(&state, WIFSIGNALED(status) || state.events == 0 ? text : run_child_missed());
    if (state.error != 0)
        return cli_error("cannot write %s: %s; the log is cut short", log, strerror(state.error));
    if (failure == 0 && state.events == 0 && status == 0)
        return cli_error("nothing was recorded: %s did not load the recorder", path);
    return failure != 0 ? failure : run_mirror_status(status);
}

/* The log is written in place, unlike other output: up to a cut, it is worth having. */
static int record(size_t count, char **command)
{
    static char buffer[1 << 16];
    const char *log = asked.log;
    if (log == NULL || strcmp(log, "-") == 0)
        return cli_usage_error("name a file for the log with -o; standard output is the program's");
    if (count == 0)
        return cli_usage_error("name a program to record");
    char path[PATH_MAX];
    int failure = run_find_program(command[0], path);
    if (failure != 0)
        return failure;
    if (!run_inspect_program(path))
        return cli_error("%s cannot be recorded", path);
    if (!cli_output_spares(log, path) ||
        (strcmp(asked.allocator, "coalmine") == 0 && !run_preload("libcoalmine-malloc.so")) ||
        !run_preload("coalmine/libcoalmine-record.so"))
        return CLI_EXIT_TROUBLE;
    FILE *stream = fopen(log, "we");
    if (stream == NULL)
        return cli_error("cannot write %s: %s", log, strerror(errno));
    setvbuf(stream, buffer, _IOFBF, sizeof buffer);
    int status = record_into(stream, log, path, command);
    fclose(stream);
    return status;
}

static const cli_flag flags[] = {
    {"output", "FILE", cli_take_text, &asked.log, .letter = 'o',
     .help = "the log; it is written in place, and is readable up to any cut"},
    {"allocator", "A", cli_take_word, &asked.allocator, .choices = "coalmine or system",
     .help = "Coalmine's malloc (default), or the C library's"},
    {"stacks", NULL, cli_take_switch, &asked.stacks,
     .help = "log the stack of each allocation, so that replay can say who holds the memory"},
    {"stack-depth", "N", cli_take_number, &asked.stack_depth, .least = 1,
     .most = CM_TRACE_MAX_FRAMES, .help = "the same, with up to N frames in place of 32"},
    {0},
};

const cli_command record_command = {
    .name = "record",
    .summary = "log every allocation call of a program",
    .usage = "-o FILE [OPTION...] [--] PROGRAM [ARGUMENT...]",
    .about = "Runs a program, and logs the allocation calls and the heap's growth in all its\n"
             "threads and children, for 'coalmine replay' and 'coalmine view'.",
    .flags = flags,
    .released = 2,
    .starts_program = true,
    .exit_status =
        "the program's; 2 for bad usage, or if the log could not be written or\n"
        "nothing could be recorded; 126 if the program cannot run, 127 if it is not found.",
    .run = record,
};
