#include "cli/common/log_file.h"

#include "cli/common/firmware_symbols.h"
#include "cli/common/message.h"
#include "cli/common/progress.h"
#include "cli/common/quote.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

typedef struct reading {
    cm_ledger *ledger;
    uint64_t file_size; /* 0 for a pipe. */
} reading;

static bool is_standard_input(const log_choice *choice)
{
    return strcmp(choice->path, "-") == 0;
}

const char *log_name(const log_choice *choice)
{
    return is_standard_input(choice) ? "standard input" : choice->path;
}

static const char *apply(const cm_trace_event *event, void *context)
{
    const reading *state = context;
    return cm_ledger_apply(event, state->ledger);
}

static void show_progress(uint64_t bytes_read, void *context)
{
    const reading *state = context;
    progress_show("reading", bytes_read, state->file_size);
}

static bool read_stream(FILE *stream, const log_choice *choice, cm_ledger *ledger,
                        cm_trace_info *info)
{
    reading state = {ledger, 0};
    struct stat status;
    if (fstat(fileno(stream), &status) == 0 && S_ISREG(status.st_mode))
        state.file_size = (uint64_t)status.st_size;
    ledger->one_process = choice->process != LOG_ALL_PROCESSES;
    ledger->process_id = (uint32_t)choice->process;
    bool read = cm_trace_read(
        &(cm_trace_source){stream, choice->format, apply, show_progress, &state, choice->lenient},
        info);
    progress_clear();
    size_t noted = strlen(info->note);
    if (ledger->excused_frees > 0)
        snprintf(info->note + noted, sizeof info->note - noted,
                 "%s%" PRIu64 " free%s of a block whose allocation the log does not show",
                 noted > 0 ? "; " : "", ledger->excused_frees,
                 ledger->excused_frees == 1 ? " is" : "s are each");
    make_printable(info->title);
    make_printable(info->cut);
    make_printable(info->error);
    make_printable(info->first_damage);
    for (size_t i = 0; choice->target != NULL && i < ledger->processes.count; i++) {
        cm_trace_geometry *geometry = &ledger->processes.items[i].geometry;
        *geometry = cm_target_geometry(choice->target, *geometry);
    }
    return read;
}

bool log_read(const log_choice *choice, cm_ledger *ledger, cm_trace_info *info)
{
    if (choice->elf != NULL) {
        firmware_symbols *symbols = firmware_symbols_open(choice->elf);
        if (symbols == NULL)
            return false;
        firmware_symbols_close(symbols);
    }
    const char *name = log_name(choice);
    FILE *stream = is_standard_input(choice) ? stdin : fopen(choice->path, "r");
    if (stream == NULL) {
        cli_error("cannot open %s: %s", name, strerror(errno));
        return false;
    }
    bool read = read_stream(stream, choice, ledger, info);
    if (stream != stdin)
        fclose(stream);

    if (!read && info->error_line != 0)
        cli_error("%s: line %" PRIu64 ": %s%s", name, info->error_line, info->error,
                  info->error_is_damage ? " (--lenient skips such lines)" : "");
    else if (!read)
        cli_error("%s: %s", name, info->error);
    else if (ledger->processes.count == 0 && ledger->one_process)
        cli_error("%s: no events of process %" PRIu32, name, ledger->process_id);
    else if (ledger->processes.count == 0)
        cli_error("%s: no allocation events", name);
    else if (info->damaged_lines > 0)
        cli_warning("%s: skipped %" PRIu64
                    " damaged line%s, so the totals may be off; line %" PRIu64 ": %s",
                    name, info->damaged_lines, cli_plural(info->damaged_lines),
                    info->first_damaged_line, info->first_damage);
    return read && ledger->processes.count > 0;
}
