/* coalmine run: runs a program on the drop-in malloc, and explains its reports. */
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "cli/common/arguments.h"
#include "cli/common/child.h"
#include "cli/common/inspect.h"
#include "cli/common/output_file.h"
#include "cli/common/preload.h"
#include "cli/run/server.h"
#include "cli/run/settings.h"
#include "cli/run/summary.h"

typedef struct result_file {
    const char *path; /* NULL unless it was asked for. */
    void (*write)(FILE *stream, const run_findings *findings, const char *program);
    cli_output output;
} result_file;

enum { SARIF, JUNIT, RESULT_FILES };

static struct {
    run_settings settings;
    uint64_t error_exit;
    bool gen_suppressions;
    result_file files[RESULT_FILES];
} asked = {.files = {{.write = run_summary_sarif}, {.write = run_summary_junit}}};

/* Before the program runs, so that a bad path does not cost a whole run. */
static bool open_result_files(void)
{
    for (result_file *file = asked.files; file < asked.files + RESULT_FILES; file++) {
        if (file->path != NULL && !cli_output_open(&file->output, file->path))
            return false;
        if (file->output.stream == stdout) {
            cli_usage_error("standard output is the program's; name a file");
            return false;
        }
    }
    return true;
}

static bool write_result_files(const run_findings *findings, const char *program)
{
    bool written = true;
    for (result_file *file = asked.files; file < asked.files + RESULT_FILES; file++) {
        if (file->path != NULL) {
            file->write(file->output.stream, findings, program);
            written = cli_output_commit(&file->output) && written;
        }
    }
    return written;
}

/* Warns of it, unless that has been done. */
static const char *find_gap(const cm_options *options, const run_server *server)
{
    if (server->failed_searches > 0)
        return "a leak check could not run";
    const char *gap = NULL;
    const cm_mailbox *mailbox = server->letters.mailbox;
    bool silent = server->leak_searches + server->findings.faults == 0;
    if (silent && options->only[0] != '\0' && mailbox != NULL && !mailbox->any_checked)
        gap = "nothing was checked: no program's name matched --only";
    else if (silent && options->leaks)
        gap = "no leak search ran: it needs a program that returns from main or calls exit, "
              "outside a sandbox";
    if (gap != NULL)
        cli_warning("%s", gap);
    return gap != NULL ? gap : run_child_missed();
}

static void summarise(const cm_options *options, run_server *server)
{
    run_findings *findings = &server->findings;
    findings->gap = find_gap(options, server);
    (options->format == CM_REPORT_JSON ? run_summary_json : run_summary_text)(stderr, findings);
    if (asked.gen_suppressions)
        run_summary_suppressions(stderr, findings);
}

static int conclude(const cm_options *options, run_server *server, const char *program, int status)
{
    size_t faults = server->findings.faults;
    size_t leaks = server->findings.leaks;
    bool succeeded = WIFEXITED(status) && WEXITSTATUS(status) == 0;
    summarise(options, server);
    bool written = write_result_files(&server->findings, program);
    if (asked.error_exit != 0 && faults + leaks > 0)
        return (int)asked.error_exit;
    if (succeeded && leaks > 0)
        return CM_EXIT_LEAKS;
    if (succeeded && faults > 0 && options->format == CM_REPORT_TEXT)
        cli_warning("the program exited with 0, but %zu heap %s reported (see --error-exit)",
                    faults, faults == 1 ? "fault was" : "faults were");
    return succeeded && !written ? CLI_EXIT_TROUBLE : run_mirror_status(status);
}

static bool serve(void *server, int interrupt)
{
    return run_server_step(server, interrupt);
}

static int supervise(char **command, run_server *server)
{
    cm_options options;
    char path[PATH_MAX];
    if (!run_settings_export(&asked.settings, &server->address, &options) || !open_result_files())
        return CLI_EXIT_TROUBLE;
    server->letters.json = options.format == CM_REPORT_JSON;
    int failure = run_find_program(command[0], path);
    if (failure != 0)
        return failure;
    if (run_inspect_program(path) && !run_preload("libcoalmine-checked.so"))
        return CLI_EXIT_TROUBLE;
    int status = 0;
    failure = run_child(path, command, serve, server, &status);
    return failure != 0 ? failure : conclude(&options, server, command[0], status);
}

static int run(size_t count, char **command)
{
    run_server server;
    if (count == 0)
        return cli_usage_error("name a program to run");
    if (!run_server_open(&server))
        return CLI_EXIT_TROUBLE;
    int status = supervise(command, &server);
    for (size_t i = 0; i < RESULT_FILES; i++)
        cli_output_discard(&asked.files[i].output);
    run_server_close(&server);
    return status;
}

static bool take_options(const cli_flag *flag, const char *text)
{
    if (asked.settings.options == NULL)
        return cli_take_text(flag, text);
    cli_usage_error("give --options once, with ':' between the options");
    return false;
}

static bool take_suppressions(const cli_flag *flag, const char *text)
{
    if (asked.settings.suppressions == NULL)
        return cli_take_text(flag, text);
    cli_usage_error("give --suppressions once; join the files with cat");
    return false;
}

static bool take_only(const cli_flag *flag, const char *text)
{
    char *patterns = flag->into;
    size_t length = strlen(patterns);
    size_t room = CM_ONLY_CAPACITY - length;
    if (text[0] == '\0' || strpbrk(text, ":/") != NULL)
        cli_usage_error("--only takes a pattern for a program's name, without ':' or a folder");
    else if ((size_t)snprintf(patterns + length, room, "%s%s", length > 0 ? "," : "", text) >= room)
        cli_usage_error("the patterns of --only are longer than %d bytes", CM_ONLY_CAPACITY - 1);
    else
        return true;
    return false;
}

/* As a report gives it: eight hexadecimal digits, and perhaps the side. */
static bool take_focus(const cli_flag *flag, const char *text)
{
    enum { DIGITS = 8 };
    run_settings *settings = flag->into;
    if (strspn(text, "0123456789abcdefABCDEF") == DIGITS &&
        (text[DIGITS] == '\0' || strcmp(text + DIGITS, "-before") == 0)) {
        settings->focus = strtoul(text, NULL, 16);
        settings->focus_side = text[DIGITS] != '\0' ? "before" : "after";
    }
    if (settings->focus == 0)
        cli_usage_error(
            "--focus takes a site as a report gives it, such as 1f2e3d4b or 1f2e3d4b-before");
    return settings->focus != 0;
}

static const cli_flag flags[] = {
    {"profile", "P", cli_take_text, &asked.settings.profile, .choices = "default, debug or guard",
     .help = "debug, unless you name another, guards some blocks of every site;\n"
             "guard guards all that it can, and takes far more memory;\n"
             "default has the checks that are cheap enough for production"},
    {"leaks", NULL, cli_take_switch, &asked.settings.leaks,
     .help = "list blocks that are unreachable at exit"},
    {"options", "LIST", take_options, &asked.settings.options,
     .help = "add to COALMINE_OPTIONS, as name=value:name=value; 'help' lists them"},
    {"error-exit", "N", cli_take_number, &asked.error_exit, .least = 1, .most = 255,
     .help = "exit with N if any process reported a fault or a leak"},
    {"suppressions", "FILE", take_suppressions, &asked.settings.suppressions,
     .help = "leave out the findings that match a KIND:PATTERN line of FILE"},
    {"gen-suppressions", NULL, cli_take_switch, &asked.gen_suppressions,
     .help = "print the lines that would suppress this run's findings"},
    {"only", "PATTERN", take_only, asked.settings.only,
     .help = "check only programs whose name matches; * stands for any text;\n"
             "may be given more than once"},
    {"focus", "SITE", take_focus, &asked.settings,
     .help = "stop at the instruction that damages a block of SITE, which a report names"},
    {"sarif", "FILE", cli_take_text, &asked.files[SARIF].path,
     .help = "write the findings as SARIF, for code scanning"},
    {"junit", "FILE", cli_take_text, &asked.files[JUNIT].path,
     .help = "write the findings as JUnit XML, for a CI's dashboard"},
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
