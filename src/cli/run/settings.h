/* Turns the flags of `coalmine run` into COALMINE_OPTIONS. */
#ifndef COALMINE_CLI_RUN_SETTINGS_H
#define COALMINE_CLI_RUN_SETTINGS_H

#include "options/options.h"
#include "report/protocol.h"

/* NULL or empty unless the flag was given. */
typedef struct run_settings {
    const char *profile;
    const char *options;
    const char *suppressions;
    uint64_t focus;
    const char *focus_side;
    char only[CM_ONLY_CAPACITY];
    bool leaks;
} run_settings;

/* Sets the variable, and gives what the programs will make of it. On failure, prints why. */
bool run_settings_export(const run_settings *settings, const cm_run_address *supervisor,
                         cm_options *options);

#endif
