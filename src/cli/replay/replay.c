/* coalmine replay: summarises an allocation log, or exports it. */
#include <string.h>

#include "cli/common/arguments.h"
#include "cli/common/log_file.h"
#include "cli/common/output_file.h"
#include "cli/common/parse.h"
#include "cli/common/progress.h"
#include "cli/replay/pprof.h"
#include "cli/replay/summary.h"
#include "trace/export.h"

static struct {
    log_choice log;
    cm_fit fit;
    const char *export;
    const char *output;
    const char *profile;
    uint64_t top;
    bool json;
} asked = {.top = CM_LEDGER_EXAMPLES, .log.process = LOG_ALL_PROCESSES};

static void show_progress(double fraction, void *activity)
{
    enum { STEPS = 1000 };
    progress_show(activity, (uint64_t)(fraction * (double)STEPS), STEPS);
}

static void size_heaps(replay_summary *summary, cm_script *script)
{
    char activity[sizeof "smallest buffer"];
    script->process = cm_ledger_largest_process(&summary->ledger);
    script->progress = show_progress;
    script->context = activity;
    summary->sized = &summary->ledger.processes.items[script->process];
    script->geometry = summary->sized->geometry;
    script->buffer = summary->sized->buffer;
    for (int fit = 0; fit < FIT_COUNT; fit++) {
        snprintf(activity, sizeof activity, "%s fit", cli_fit_name((cm_fit)fit));
        summary->footprints[fit] = cm_measure_footprint(script, (cm_fit)fit);
    }
    snprintf(activity, sizeof activity, "smallest buffer");
    summary->smallest_buffer = cm_smallest_buffer(script, summary->footprints[summary->buffer_fit]);
    script->context = NULL;
    progress_clear();
}

static void rank_sites(replay_summary *summary)
{
    site_amounts *amounts = sites_add_up(&summary->ledger);
    for (site_measure measure = 0; measure < SITE_MEASURES; measure++)
        summary->sites[measure] = sites_rank(summary->names, amounts, measure);
    free(amounts);
}

static int summarise(const log_choice *log, cm_fit fit, void (*print)(const replay_summary *))
{
    cm_script script = {0};
    replay_summary summary = {.name = log_name(log),
                              .ledger = {.observe = cm_script_add, .context = &script},
                              .most_sites = asked.top,
                              .buffer_fit = fit,
                              .target = log->target};
    log_names names = {
        .catalog = &summary.ledger.catalog, .elf = log->elf, .symbolizer.builds = &log->builds};
    summary.names = &names;
    int status = CLI_EXIT_TROUBLE;
    if (log_read(log, &summary.ledger, &summary.info)) {
        summary.totals = cm_ledger_close(&summary.ledger);
        size_heaps(&summary, &script);
        if (script.error != 0) {
            cli_error(
                "cannot keep the log in a temporary file: %s; set TMPDIR to a folder with room",
                strerror(script.error));
        } else {
            rank_sites(&summary);
            print(&summary);
            status = CLI_EXIT_OK;
        }
    }
    for (site_measure measure = 0; measure < SITE_MEASURES; measure++)
        CM_CLEAR(summary.sites[measure]);
    log_names_release(&names);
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

static bool write_profile(cm_ledger *ledger, const log_choice *log, const char *path)
{
    cm_ledger_close(ledger);
    if (ledger->catalog.sites.count == 0) {
        cli_error("%s has neither stacks nor owners; make it with 'coalmine record --stacks'",
                  log_name(log));
        return false;
    }
    cli_output output;
    if (!cli_output_open(&output, path))
        return false;
    log_names names = {
        .catalog = &ledger->catalog, .elf = log->elf, .symbolizer.builds = &log->builds};
    site_amounts *amounts = sites_add_up(ledger);
    pprof_write(output.stream, &names, amounts);
    free(amounts);
    log_names_release(&names);
    return cli_output_commit(&output);
}

static int export_as_profile(const log_choice *log, const char *path)
{
    cm_ledger ledger = {0};
    cm_trace_info info;
    bool written = cli_output_spares(path, log->path) && log_read(log, &ledger, &info) &&
                   write_profile(&ledger, log, path);
    if (written && *info.cut)
        cli_warning("the log is cut short: %s", info.cut);
    cm_ledger_release(&ledger);
    return written ? CLI_EXIT_OK : CLI_EXIT_TROUBLE;
}

static int replay(size_t count, char **paths)
{
    if (count != 1)
        return cli_usage_error("name one log, or - for standard input");
    if (asked.export != NULL ? asked.json : asked.output != NULL)
        return cli_usage_error(asked.export != NULL ? "--export and --json exclude each other"
                                                    : "--output goes with --export");
    if (asked.profile != NULL && (asked.export != NULL || asked.json))
        return cli_usage_error("--pprof goes with neither --export nor --json");
    asked.log.path = paths[0];
    if (asked.profile != NULL)
        return export_as_profile(&asked.log, asked.profile);
    if (asked.export != NULL)
        return export_as_ltrace(&asked.log, asked.output != NULL ? asked.output : "-");
    return summarise(&asked.log, asked.fit, asked.json ? summary_print_json : summary_print_text);
}

static const cli_flag flags[] = {
    {"json", NULL, cli_take_switch, &asked.json, .help = "print the report as JSON"},
    {"fit", "P", cli_take_choice, &asked.fit, .choices = CLI_FIT_CHOICES,
     .help = "size the buffer for this fit policy (default: first)"},
    {"export", "FORM", cli_take_word, &asked.export, .choices = "ltrace",
     .help = "write the calls as ltrace does, for villoc"},
    {"output", "FILE", cli_take_text, &asked.output, .letter = 'o',
     .help = "where to export to (default: standard output)"},
    LOG_CHOICE_FLAGS(asked.log),
    {"target", "NAME", cli_take_word, &asked.log.target, .choices = CM_TARGET_NAMES,
     .help = "size the buffer for this machine (default: the log's, or else the host)"},
    {"top", "N", cli_take_number, &asked.top, .least = 1, .most = UINT32_MAX,
     .help = "list so many sites or owners (default: 10)"},
    {"pprof", "FILE", cli_take_text, &asked.profile,
     .help = "write the sites as a heap profile for pprof, in place of the report"},
    {0},
};

const cli_command replay_command = {
    .name = "replay",
    .summary = "summarise a log and compare fit policies on it",
    .usage = "[OPTION...] FILE",
    .about = "Reports the totals, peak, leaks and misuse in an allocation log, and the memory\n"
             "that it needs under each fit policy. FILE comes from 'coalmine record', ltrace,\n"
             "mtrace or 'valgrind --trace-malloc=yes', or is a malloc-lab trace; - is\n"
             "standard input.",
    .flags = flags,
    .released = 6,
    .exit_status = "0 if the log was read, even if it shows misuse or is cut short;\n"
                   "2 if it is damaged or has no events.",
    .run = replay,
};
