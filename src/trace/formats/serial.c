#include "trace/formats/serial.h"

#include "trace/formats/scan.h"

enum { ESCAPE = 0x1B, SHORTEST_ADDRESS = 6 };

static const char hex_digits[] = "0123456789abcdef";

/* The letters of records, by what comes next. */
static const char with_address[] = "mfrndcabgs!iqv";
static const char with_number[] = "tkhouy";
static const char with_nothing[] = "ej";

const char *cm_without_escapes(const char *line, cm_line_copy *copy)
{
    if (strchr(line, ESCAPE) == NULL)
        return line;
    copy->count = 0;
    for (const char *at = line; *at != '\0';) {
        if (at[0] == ESCAPE && at[1] == '[') {
            at += 2 + strspn(at + 2, "0123456789;?");
            at += *at != '\0';
        } else {
            CM_PUSH(*copy, *at++);
        }
    }
    CM_PUSH(*copy, '\0');
    return cm_after_blanks(copy->items);
}

static bool is_one_of(const char *characters, char c)
{
    return c != '\0' && strchr(characters, c) != NULL;
}

static bool ends_word(char c)
{
    return c == '\0' || cm_is_blank(c);
}

static bool is_marker(const char *at)
{
    return at[0] == ':' && at[1] != '\0' && ends_word(at[2]);
}

/* Even with a character or two damaged. */
static bool resembles_number(const char *word, size_t shortest)
{
    size_t length = strcspn(word, " \t");
    size_t digits = 0;
    size_t others = 0;
    for (size_t i = 0; i < length; i++) {
        digits += cm_is_digit(word[i]);
        others += !is_one_of(hex_digits, word[i]);
    }
    return length >= shortest && digits > 0 && others <= length / 4;
}

/* Whether the text before `colon` ends as a time stamp or a prompt does. */
static bool follows_decoration(const char *line, const char *colon)
{
    const char *end = colon;
    while (end > line && cm_is_blank(end[-1]))
        end--;
    if (end == line || is_one_of("$#>%])|", end[-1]))
        return true;
    if (end == colon)
        return false; /* As in an IPv6 address. */
    bool has_digit = false;
    for (const char *at = end; at > line && !cm_is_blank(at[-1]); at--)
        has_digit |= cm_is_digit(at[-1]);
    return has_digit || end[-1] == ':';
}

static bool is_record(const char *line, const char *colon, bool stamped)
{
    char letter = colon[1];
    const char *fields = cm_after_blanks(colon + 2);
    if (is_one_of(with_address, letter) && resembles_number(fields, SHORTEST_ADDRESS))
        return true;
    if (!follows_decoration(line, colon))
        return is_one_of(with_nothing, letter) && *fields == '\0' && cm_is_blank(colon[-1]) &&
               stamped;
    if (is_one_of(with_nothing, letter))
        return *fields == '\0';
    if (is_one_of(with_address, letter) || is_one_of(with_number, letter))
        return resembles_number(fields, 1) || (stamped && strpbrk(fields, "0123456789") != NULL) ||
               (stamped && *fields == '\0');
    return letter == 'l' || (stamped && is_one_of("pxz", letter));
}

const char *cm_find_record(const char *line, bool stamped)
{
    if (is_marker(line))
        return line;
    for (const char *colon = line; (colon = strchr(colon, ':')) != NULL; colon++)
        if (is_marker(colon) && is_record(line, colon, stamped))
            return colon;
    return NULL;
}

static bool is_address(const char *word)
{
    size_t length = strspn(word, hex_digits);
    return ends_word(word[length]) && resembles_number(word, SHORTEST_ADDRESS);
}

bool cm_is_garbled_record(const char *line)
{
    for (const char *word = line; *word != '\0';
         word = cm_after_blanks(word + strcspn(word, " \t"))) {
        if (ends_word(word[1]))
            continue;
        bool has_colon = word[0] == ':';
        bool has_letter = is_one_of(with_address, word[1]);
        bool has_blank = cm_is_blank(word[2]);
        if (has_colon && has_letter && is_address(word + 2))
            return true;
        /* An unknown letter may be a later version's, and "-m" may be anything. */
        bool is_noise =
            has_colon ? !cm_is_name_character(word[1]) && !has_letter
                      : has_letter && (word[0] == '?' || word[0] == ';' || (word[0] & 0x80) != 0);
        if (is_noise && has_blank && is_address(word + 3))
            return true;
    }
    return false;
}
