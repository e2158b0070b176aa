/* Takes words and numbers off the front of a string. A function that returns
 * false leaves the cursor where it was. */
#ifndef COALMINE_TRACE_FORMATS_SCAN_H
#define COALMINE_TRACE_FORMATS_SCAN_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static inline bool cm_is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static inline bool cm_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Of a C identifier. */
static inline bool cm_is_name_character(char c)
{
    return cm_is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

static inline bool cm_starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static inline const char *cm_after_blanks(const char *text)
{
    while (cm_is_blank(*text))
        text++;
    return text;
}

static inline const char *cm_after_name(const char *text)
{
    while (cm_is_name_character(*text))
        text++;
    return text;
}

/* All of these skip blanks first. */

static inline bool cm_scan_text(const char **cursor, const char *text)
{
    const char *at = cm_after_blanks(*cursor);
    if (!cm_starts_with(at, text))
        return false;
    *cursor = at + strlen(text);
    return true;
}

/* A number must fit in 64 bits, and may not run into a letter. */
bool cm_scan_decimal(const char **cursor, uint64_t *number);
bool cm_scan_hex(const char **cursor, uint64_t *number); /* 0x is optional. */
bool cm_scan_id(const char **cursor, uint32_t *id);      /* Decimal, of 32 bits. */

/* As tracers print them: decimal, negative, hexadecimal after 0x, nil or NULL. */
bool cm_scan_value(const char **cursor, uint64_t *number);

#endif
