#include "cli/common/parse.h"

#include <string.h>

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
