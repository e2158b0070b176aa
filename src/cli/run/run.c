/* coalmine run: runs a program on the drop-in malloc, and explains its reports. */
#include <stdlib.h>
#include <sys/wait.h>

#include "cli/common/arguments.h"
#include "cli/common/child.h"
#include "cli/common/inspect.h"
#include "cli/common/preload.h"
#include "cli/run/server.h"
#include "options/options.h"

static struct {
    const char *profile; /* NULL unless it was named. */
    const char *options;
    bool leaks;
    uint64_t error_exit;
} asked;

/* Later options win: the environment's over the debug profile, the command line's over both. */
static bool export_options(const char *supervisor, cm_options *options)
{
    const char *inherited = getenv("COALMINE_OPTIONS");
    char *text = NULL;
    if (asprintf(&text, "profile=debug:%s:%s:%s%s:%s:supervisor=%s",
                 inherited != NULL ? inherited : "", asked.options != NULL ? asked.options : "",
                 asked.profile != NULL ? "profile=" : "",
                 asked.profile != NULL ? asked.profile : "", asked.leaks ? "leaks=1" : "",
                 supervisor) < 0) {
        cli_error("out of memory");
        return false;
    }
    char message[CM_OPTIONS_MESSAGE_CAPACITY];
    bool valid = cm_options_parse(text, options, message);
    if (!valid)
        cli_error("%s", message);
    valid = valid && setenv("COALMINE_OPTIONS", text, 1) == 0;
    free(text);
    return valid;
}

static int conclude(const cm_options *options, const run_server *server, int status)
{
    size_t faults = server->events[CM_EVENT_OF_FAULT];
    size_t leaks = server->events[CM_EVENT_OF_LEAKS];
    bool succeeded = WIFEXITED(status) && WEXITSTATUS(status) == 0;
    if (options->leaks && leaks + faults + server->events[CM_EVENT_OF_NO_LEAKS] == 0)
        cli_warning("no leak search ran: it needs a program that returns from main or calls exit");
    if (asked.error_exit != 0 && faults + leaks > 0)
        return (int)asked.error_exit;
    if (succeeded && leaks > 0)
        return CM_EXIT_LEAKS;
    if (succeeded && faults > 0 && options->format == CM_REPORT_TEXT)
        cli_warning("the program exited with 0, but %zu heap %s reported (see --error-exit)",
                    faults, faults == 1 ? "fault was" : "faults were");
    return run_mirror_status(status);
}

static bool serve(void *server, int interrupt)
{
    return run_server_step(server, interrupt);
}

static int supervise(char **command, run_server *server)
{
    cm_options options;
    char path[PATH_MAX];
    if (!export_options(server->name, &options))
        return CLI_EXIT_TROUBLE;
    int failure = run_find_program(command[0], path);
    if (failure != 0)
        return failure;
    if (run_inspect_program(path) && !run_preload("libcoalmine-malloc.so"))
        return CLI_EXIT_TROUBLE;
    int status = 0;
    failure = run_child(path, command, serve, server, &status);
    return failure != 0 ? failure : conclude(&options, server, status);
}

static int run(size_t count, char **command)
{
    run_server server;
    if (count == 0)
        return cli_usage_error("name a program to run");
    if (!run_server_open(&server))
        return CLI_EXIT_TROUBLE;
    int status = supervise(command, &server);
    run_server_close(&server);
    return status;
}

static bool take_options(const cli_flag *flag, const char *text)
{
    if (asked.options == NULL)
        return cli_take_text(flag, text);
    cli_usage_error("give --options once, with ':' between the options");
    return false;
}

static const cli_flag flags[] = {
    {"profile", "P", cli_take_text, &asked.profile, .choices = "default, debug or guard",
     .help = "debug finds bad frees and writes, unless you name another;\n"
             "guard stops at the bad instruction, and finds reads too;\n"
             "default has the checks that are cheap enough for production"},
    {"leaks", NULL, cli_take_switch, &asked.leaks,
     .help = "list blocks that are unreachable at exit"},
    {"options", "LIST", take_options, &asked.options,
     .help = "add to COALMINE_OPTIONS, as name=value:name=value; 'help' lists them"},
    {"error-exit", "N", cli_take_number, &asked.error_exit, .least = 1, .most = 255,
     .help = "exit with N if any process reported a fault or a leak"},
    {0},
};

const cli_command run_command = {
    .name = "run",
    .summary = "run a program on Coalmine and explain its heap bugs",
    .usage = "[OPTION...] [--] PROGRAM [ARGUMENT...]",
    .about = "Runs an unmodified program, and its children, on Coalmine's malloc. Heap bugs are\n"
             "reported on stderr, with function, file and line for each stack frame.",
    .flags = flags,
    .released = 4,
    .starts_program = true,
    .exit_status =
        "the program's (a fault ends it with SIGABRT); 23 in place of 0 if there\n"
        "were leaks; 2 for bad usage; 126 if the program cannot run, 127 if it is not found.",
    .run = run,
};
