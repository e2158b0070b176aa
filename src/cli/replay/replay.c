/* coalmine replay: summarises an allocation log, or exports it. */
#include <getopt.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/common/log_file.h"
#include "cli/common/message.h"
#include "cli/common/output_file.h"
#include "cli/common/parse.h"
#include "cli/common/progress.h"
#include "cli/replay/summary.h"
#include "trace/export.h"

static void print_help(void)
{
    puts("Usage: coalmine replay [--json] [--fit P] FILE\n"
         "       coalmine replay --export ltrace [-o OUTPUT] FILE\n\n"
         "Reports the totals, peak, leaks and misuse in an allocation log, and the memory\n"
         "that it needs under each fit policy. FILE comes from 'coalmine record', ltrace,\n"
         "mtrace or 'valgrind --trace-malloc=yes', or is a malloc-lab trace; - is\n"
         "standard input.\n\n"
         "  --json           print the report as JSON\n"
         "  --fit P          size the buffer for first (default), best or worst fit\n"
         "  --export ltrace  write the calls as ltrace does, for villoc\n"
         "  -o, --output F   where to export to (default: standard output)\n" LOG_CHOICE_HELP
         "  -h, --help       print this help\n\n"
         "Exit status: 0 if the log was read, even if it shows misuse or is cut short;\n"
         "2 if it is damaged or has no events.");
}

static void show_progress(double fraction, void *activity)
{
    enum { STEPS = 1000 };
    progress_show(activity, (uint64_t)(fraction * STEPS), STEPS);
}

static void size_heaps(replay_summary *summary, cm_script *script)
{
    char activity[sizeof "smallest buffer"];
    script->process = cm_ledger_largest_process(&summary->ledger);
    script->progress = show_progress;
    script->context = activity;
    summary->sized = &summary->ledger.processes.items[script->process];
    for (int fit = 0; fit < FIT_COUNT; fit++) {
        snprintf(activity, sizeof activity, "%s fit", cli_fit_name((cm_fit)fit));
        summary->footprints[fit] = cm_measure_footprint(script, (cm_fit)fit);
    }
    snprintf(activity, sizeof activity, "smallest buffer");
    summary->smallest_buffer = cm_smallest_buffer(script, summary->footprints[summary->buffer_fit]);
    script->context = NULL;
    progress_clear();
}

static int summarise(const log_choice *log, cm_fit fit, void (*print)(const replay_summary *))
{
    cm_script script = {0};
    replay_summary summary = {.name = log_name(log),
                              .ledger = {.observe = cm_script_add, .context = &script},
                              .buffer_fit = fit};
    int status = CLI_EXIT_TROUBLE;
    if (log_read(log, &summary.ledger, &summary.info)) {
        summary.totals = cm_ledger_close(&summary.ledger);
        size_heaps(&summary, &script);
        if (script.error != 0) {
            cli_error(
                "cannot keep the log in a temporary file: %s; set TMPDIR to a folder with room",
                strerror(script.error));
        } else {
            print(&summary);
            status = CLI_EXIT_OK;
        }
    }
    cm_ledger_release(&summary.ledger);
    cm_script_release(&script);
    return status;
}

static int export_as_ltrace(const log_choice *log, const char *path)
{
    cli_output output;
    if (!cli_output_spares(path, log->path) || !cli_output_open(&output, path))
        return CLI_EXIT_TROUBLE;
    cm_ledger ledger = {.observe = cm_export_change};
    cm_export export = {output.stream, &ledger};
    ledger.context = &export;
    cm_trace_info info;
    bool read = log_read(log, &ledger, &info);
    if (read && ledger.unplaced)
        cli_warning("a malloc-lab trace has no addresses; each block's is its ID plus one");
    if (read && *info.cut)
        cli_warning("the log is cut short: %s", info.cut);
    else if (read)
        cm_export_finish(&export);
    if (!read)
        cli_output_discard(&output);
    cm_ledger_release(&ledger);
    return read && cli_output_commit(&output) ? CLI_EXIT_OK : CLI_EXIT_TROUBLE;
}

int cm_cli_replay(int argc, char **argv)
{
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'},          {"fit", required_argument, NULL, 'f'},
        {"export", required_argument, NULL, 'e'},  {"output", required_argument, NULL, 'o'},
        {"process", required_argument, NULL, 'p'}, {"format", required_argument, NULL, 'F'},
        {"help", no_argument, NULL, 'h'},          {0},
    };
    log_choice log = {0};
    cm_fit fit = CM_FIT_FIRST;
    const char *output = NULL;
    bool json = false;
    bool exports = false;
    bool valid = true;
    for (int option; valid && (option = getopt_long(argc, argv, ":ho:", options, NULL)) != -1;) {
        switch (option) {
        case 'j':
            json = true;
            break;
        case 'f':
            valid = cli_fit_option("--fit", optarg, &fit);
            break;
        case 'e':
            if (strcmp(optarg, "ltrace") != 0)
                return cli_usage_error("--export takes ltrace, not '%s'", optarg);
            exports = true;
            break;
        case 'o':
            output = optarg;
            break;
        case 'p':
            valid = log_choose_process(&log, optarg);
            break;
        case 'F':
            valid = log_choose_format(&log, optarg);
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
    if (optind != argc - 1)
        return cli_usage_error("name one log, or - for standard input");
    if (exports ? json : output != NULL)
        return cli_usage_error(exports ? "--export and --json exclude each other"
                                       : "--output goes with --export");
    log.path = argv[optind];
    if (exports)
        return export_as_ltrace(&log, output != NULL ? output : "-");
    return summarise(&log, fit, json ? summary_print_json : summary_print_text);
}
