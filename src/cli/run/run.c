/* coalmine run: runs a program on the drop-in malloc, and explains its reports. */
#include <getopt.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "cli/commands.h"
#include "cli/common/child.h"
#include "cli/common/inspect.h"
#include "cli/common/message.h"
#include "cli/common/parse.h"
#include "cli/common/preload.h"
#include "cli/run/server.h"
#include "options/options.h"

typedef struct request {
    const char *profile; /* NULL unless it was named. */
    const char *options;
    bool leaks;
    uint64_t error_exit;
    char **command;
} request;

static void print_help(void)
{
    puts("Usage: coalmine run [OPTION...] [--] PROGRAM [ARGUMENT...]\n\n"
         "Runs an unmodified program, and its children, on Coalmine's malloc. Heap bugs are\n"
         "reported on stderr, with function, file and line for each stack frame.\n\n"
         "  --profile P     debug: finds bad frees and writes (used unless you name another)\n"
         "                  guard: stops at the bad instruction, and finds reads too\n"
         "                  default: the checks that are cheap enough for production\n"
         "  --leaks         list blocks that are unreachable at exit\n"
         "  --options LIST  add to COALMINE_OPTIONS, as name=value:name=value; 'help' lists them\n"
         "  --error-exit N  exit with N if any process reported a fault or a leak\n"
         "  -h, --help      print this help\n\n"
         "Exit status: the program's (a fault ends it with SIGABRT); 23 in place of 0 if there\n"
         "were leaks; 2 for bad usage; 126 if the program cannot run, 127 if it is not found.");
}

/* Later options win: the environment's over the debug profile, the command line's over both. */
static bool export_options(const request *asked, const char *supervisor, cm_options *options)
{
    const char *inherited = getenv("COALMINE_OPTIONS");
    char *text = NULL;
    if (asprintf(&text, "profile=debug:%s:%s:%s%s:%s:supervisor=%s",
                 inherited != NULL ? inherited : "", asked->options,
                 asked->profile != NULL ? "profile=" : "",
                 asked->profile != NULL ? asked->profile : "", asked->leaks ? "leaks=1" : "",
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

static int conclude(const request *asked, const cm_options *options, const run_server *server,
                    int status)
{
    size_t faults = server->events[CM_EVENT_OF_FAULT];
    size_t leaks = server->events[CM_EVENT_OF_LEAKS];
    bool succeeded = WIFEXITED(status) && WEXITSTATUS(status) == 0;
    if (options->leaks && leaks + faults + server->events[CM_EVENT_OF_NO_LEAKS] == 0)
        cli_warning("no leak search ran: it needs a program that returns from main or calls exit");
    if (asked->error_exit != 0 && faults + leaks > 0)
        return (int)asked->error_exit;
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

static int supervise(const request *asked, run_server *server)
{
    cm_options options;
    char path[PATH_MAX];
    if (!export_options(asked, server->name, &options))
        return CLI_EXIT_TROUBLE;
    int failure = run_find_program(asked->command[0], path);
    if (failure != 0)
        return failure;
    if (run_inspect_program(path) && !run_preload("libcoalmine-malloc.so"))
        return CLI_EXIT_TROUBLE;
    int status = 0;
    failure = run_child(path, asked->command, serve, server, &status);
    return failure != 0 ? failure : conclude(asked, &options, server, status);
}

static int run(const request *asked)
{
    run_server server;
    if (!run_server_open(&server))
        return CLI_EXIT_TROUBLE;
    int status = supervise(asked, &server);
    run_server_close(&server);
    return status;
}

int cm_cli_run(int argc, char **argv)
{
    static const struct option options[] = {
        {"profile", required_argument, NULL, 'p'}, {"leaks", no_argument, NULL, 'l'},
        {"options", required_argument, NULL, 'o'}, {"error-exit", required_argument, NULL, 'e'},
        {"help", no_argument, NULL, 'h'},          {0},
    };
    request asked = {0};
    for (int option; (option = getopt_long(argc, argv, "+:h", options, NULL)) != -1;) {
        switch (option) {
        case 'p':
            asked.profile = optarg;
            break;
        case 'l':
            asked.leaks = true;
            break;
        case 'o':
            if (asked.options != NULL)
                return cli_usage_error("give --options once, with ':' between the options");
            asked.options = optarg;
            break;
        case 'e':
            if (!cli_number_option("--error-exit", optarg, 1, 255, &asked.error_exit))
                return CLI_EXIT_TROUBLE;
            break;
        case 'h':
            print_help();
            return CLI_EXIT_OK;
        default:
            return cli_option_error(option, argv);
        }
    }
    if (optind == argc)
        return cli_usage_error("name a program to run");
    if (asked.options == NULL)
        asked.options = "";
    asked.command = argv + optind;
    return run(&asked);
}
