/* Numbers, sizes and fit policies as people type them. */
#ifndef COALMINE_CLI_COMMON_PARSE_H
#define COALMINE_CLI_COMMON_PARSE_H

#include <coalmine/coalmine.h>

/* These return false, and print nothing, unless all of `text` is a value that fits. */

/* Decimal, or hexadecimal after 0x. */
bool cli_parse_number(const char *text, uint64_t *number);
/* A number, then perhaps K, M, G or T (powers of 1024, in either case), B or iB. */
bool cli_parse_size(const char *text, size_t *size);
/* "first", "best" or "worst". */
bool cli_parse_fit(const char *text, cm_fit *fit);
const char *cli_fit_name(cm_fit fit);

/* The same for the value of `option`. On failure they print a usage error that
 * names the option and what it takes. */
bool cli_number_option(const char *option, const char *text, uint64_t least, uint64_t most,
                       uint64_t *number);
bool cli_size_option(const char *option, const char *text, size_t least, size_t most, size_t *size);
bool cli_fit_option(const char *option, const char *text, cm_fit *fit);

#endif
