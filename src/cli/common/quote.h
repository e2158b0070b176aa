/* Text from a log is anyone's bytes. These keep it from acting as anything but text. */
#ifndef COALMINE_CLI_COMMON_QUOTE_H
#define COALMINE_CLI_COMMON_QUOTE_H

#include <stdio.h>

/* Replaces control characters and broken UTF-8 with question marks. Returns `text`. */
char *make_printable(char *text);

/* A JSON string, which is also safe inside an HTML script element. */
void put_json_string(FILE *stream, const char *text);

#endif
