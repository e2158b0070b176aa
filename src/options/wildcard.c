#include "options/wildcard.h"

#include <string.h>

bool cm_wildcard_match(cm_span pattern, const char *name, bool from_start, bool to_end)
{
    /* On a mismatch only the latest star need take more: it can make up for earlier ones. */
    const char *retry_name = from_start ? NULL : name;
    size_t retry_at = 0;
    for (size_t at = 0; at < pattern.length || (to_end && *name != '\0');) {
        if (at < pattern.length && pattern.bytes[at] == '*') {
            retry_at = ++at;
            retry_name = name;
        } else if (at < pattern.length && *name != '\0' && pattern.bytes[at] == *name) {
            at++;
            name++;
        } else if (retry_name != NULL && *retry_name != '\0') {
            at = retry_at;
            name = ++retry_name;
        } else {
            return false;
        }
    }
    return true;
}

bool cm_wildcard_list_match(const char *patterns, const char *name)
{
    for (;;) {
        const char *end = patterns + strcspn(patterns, ",");
        if (cm_wildcard_match(cm_trimmed(patterns, end), name, true, true))
            return true;
        if (*end == '\0')
            return false;
        patterns = end + 1;
    }
}
