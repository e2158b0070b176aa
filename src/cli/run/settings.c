#include "cli/run/settings.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/message.h"
#include "report/suppressions.h"

/* Later options win. Does nothing if there is no value; `*text` is NULL once memory has run out. */
static void append(char **text, const char *name, const char *value)
{
    char *earlier = *text;
    if (earlier == NULL || value == NULL)
        return;
    if (asprintf(text, "%s:%s%s", earlier, name, value) < 0)
        *text = NULL;
    free(earlier);
}

static bool parse(const char *text, cm_options *options)
{
    char message[CM_OPTIONS_MESSAGE_CAPACITY] = "out of memory";
    bool valid = text != NULL && cm_options_parse(text, options, message);
    if (!valid)
        cli_error("%s", message);
    return valid;
}

/* Every process reads the file for itself, wherever it starts. */
static bool append_suppressions(char **text, const char *path)
{
    char message[PATH_MAX + CM_OPTIONS_MESSAGE_CAPACITY] = "";
    char absolute[PATH_MAX];
    if (!cm_suppressions_read(&(cm_suppressions){0}, path,
                              &(cm_text){.bytes = message, .capacity = sizeof message - 1})) {
        cli_error("%s", message);
    } else if (realpath(path, absolute) == NULL) {
        cli_error("cannot find the whole path of %s: %s", path, strerror(errno));
    } else if (strchr(absolute, ':') != NULL) {
        cli_error("COALMINE_OPTIONS cannot hold a path with a colon in it: %s", absolute);
    } else {
        append(text, "suppressions=", absolute);
        return true;
    }
    return false;
}

static void warn(const char *sentence, void *unused)
{
    (void)unused;
    cli_warning("%s", sentence);
}

bool run_settings_export(const run_settings *settings, const cm_run_address *supervisor,
                         cm_options *options)
{
    char *text = strdup("profile=debug");
    append(&text, "", getenv("COALMINE_OPTIONS"));
    append(&text, "", settings->options);
    append(&text, "profile=", settings->profile);
    append(&text, "leaks=", settings->leaks ? "1" : NULL);
    append(&text, "only=", settings->only[0] != '\0' ? settings->only : NULL);
    char site[16];
    (void)snprintf(site, sizeof site, "%u", (unsigned)settings->focus);
    append(&text, "focus=", settings->focus != 0 ? site : NULL);
    append(&text, "guard_side=", settings->focus_side);
    append(&text, "supervisor=", (const char *)supervisor);
    bool valid = parse(text, options);
    if (valid && (settings->suppressions != NULL || options->suppressions[0] != '\0'))
        valid =
            append_suppressions(&text, settings->suppressions != NULL ? settings->suppressions
                                                                      : options->suppressions) &&
            parse(text, options);
    if (valid)
        cm_options_find_idle(options, warn, NULL);
    valid = valid && setenv("COALMINE_OPTIONS", text, 1) == 0;
    free(text);
    return valid;
}
