/* Reads the log that a command line names, for replay and view. */
#ifndef COALMINE_CLI_COMMON_LOG_FILE_H
#define COALMINE_CLI_COMMON_LOG_FILE_H

#include "trace/ledger.h"
#include "trace/reader.h"

typedef struct log_choice {
    const char *path;   /* "-" is standard input. */
    const char *format; /* NULL: by the content. */
    bool one_process;
    uint32_t process_id;
} log_choice;

/* Take the value of --format and --process. On failure they print a usage error. */
bool log_choose_format(log_choice *choice, const char *value);
bool log_choose_process(log_choice *choice, const char *value);

#define LOG_CHOICE_HELP                                                                            \
    "  --process PID    only this process of a program that forks\n"                               \
    "  --format NAME    " CM_TRACE_FORMAT_NAMES " (default: by content)\n"

const char *log_name(const log_choice *choice);

/* Applies every event to the ledger. On failure, prints the cause. */
bool log_read(const log_choice *choice, cm_ledger *ledger, cm_trace_info *info);

#endif
