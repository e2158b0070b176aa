#include "cli/common/parse.h"

#include <inttypes.h>
#include <string.h>

#include "cli/common/message.h"
#include "text/scan.h"

static const char *const fit_names[] = {
    [CM_FIT_FIRST] = "first",
    [CM_FIT_BEST] = "best",
    [CM_FIT_WORST] = "worst",
    [CM_FIT_CUSTOM] = "custom",
};

bool cli_parse_number(const char *text, uint64_t *number)
{
    return cm_scan_number((cm_span){text, strlen(text)}, number);
}

bool cli_parse_size(const char *text, size_t *size)
{
    return cm_scan_size((cm_span){text, strlen(text)}, size);
}

bool cli_parse_fit(const char *text, cm_fit *fit)
{
    for (cm_fit candidate = CM_FIT_FIRST; candidate < CM_FIT_CUSTOM; candidate++) {
        if (strcmp(text, fit_names[candidate]) == 0) {
            *fit = candidate;
            return true;
        }
    }
    return false;
}

const char *cli_fit_name(cm_fit fit)
{
    return fit_names[fit];
}

bool cli_number_option(const char *option, const char *text, uint64_t least, uint64_t most,
                       uint64_t *number)
{
    if (cli_parse_number(text, number) && *number >= least && *number <= most)
        return true;
    cli_usage_error("%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'", option,
                    least, most, text);
    return false;
}

bool cli_size_option(const char *option, const char *text, size_t least, size_t most, size_t *size)
{
    if (cli_parse_size(text, size) && *size >= least && *size <= most)
        return true;
    cli_usage_error("%s takes a size such as 4096 or 64K, from %zu to %zu bytes, not '%s'", option,
                    least, most, text);
    return false;
}

bool cli_fit_option(const char *option, const char *text, cm_fit *fit)
{
    if (cli_parse_fit(text, fit))
        return true;
    cli_usage_error("%s takes first, best or worst, not '%s'", option, text);
    return false;
}
