/* Reads the log that a command line names, for replay and view. */
#ifndef COALMINE_CLI_COMMON_LOG_FILE_H
#define COALMINE_CLI_COMMON_LOG_FILE_H

#include "cli/common/builds.h"
#include "trace/ledger.h"
#include "trace/reader.h"
#include "trace/replay/target.h"

typedef struct log_choice {
    const char *path;   /* "-" is standard input. */
    const char *format; /* NULL: by the content. */
    uint64_t process;   /* Or LOG_ALL_PROCESSES. */
    const char *elf;    /* The program whose addresses the owners are, or NULL. */
    const char *target; /* One of CM_TARGET_NAMES, or NULL for what the log says. */
    run_builds builds;
    bool lenient;
} log_choice;

#define LOG_ALL_PROCESSES UINT64_MAX

/* Rows for a table of flags. */
/* clang-format off */
#define LOG_CHOICE_FLAGS(choice) \
    {"process", "PID", cli_take_number, &(choice).process, \
     .help = "only this process, boot or snapshot", .most = UINT32_MAX}, \
    {"format", "NAME", cli_take_word, &(choice).format, \
     .help = "the log's format (default: by its content)", .choices = CM_TRACE_FORMAT_NAMES}, \
    {"lenient", NULL, cli_take_switch, &(choice).lenient, \
     .help = "skip damaged lines, and count them"}, \
    {"elf", "FILE", cli_take_text, &(choice).elf, \
     .help = "the firmware, to name owners that are addresses in it"}, \
    RUN_BUILDS_FLAG((choice).builds)
/* clang-format on */

const char *log_name(const log_choice *choice);

/* Applies every event to the ledger. On failure, prints the cause. */
bool log_read(const log_choice *choice, cm_ledger *ledger, cm_trace_info *info);

#endif
