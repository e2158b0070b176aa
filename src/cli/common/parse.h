/* Numbers, sizes and fit policies as people type them. */
#ifndef COALMINE_CLI_COMMON_PARSE_H
#define COALMINE_CLI_COMMON_PARSE_H

#include <coalmine/coalmine.h>

#define CLI_FIT_CHOICES "first, best or worst" /* In the order of cm_fit. */

/* These return false, and print nothing, unless all of `text` is a value that fits. */

bool cli_parse_number(const char *text, uint64_t *number);
bool cli_parse_size(const char *text, size_t *size);
bool cli_parse_fit(const char *text, cm_fit *fit);
const char *cli_fit_name(cm_fit fit);

#endif
