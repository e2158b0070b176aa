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
    if (strchr(line, ESCAPE) == NULL && strchr(line, '\b') == NULL)
        return line;
    copy->count = 0;
    for (const char *at = line; *at != '\0';) {
        if (at[0] == ESCAPE && at[1] == '[') {
            at += 2 + strspn(at + 2, "0123456789;?");
            at += *at != '\0';
        } else if (at[0] == ESCAPE && (at[1] == '7' || at[1] == '8')) {
            at += 2; /* They save and restore the cursor. */
        } else if (at[0] == '\b') {
            at++;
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

cm_stamp cm_stamp_of(const char *line, const char *end)
{
    cm_stamp stamp = {0};
    for (size_t length = 0; line < end && length + 1 < sizeof stamp.shape; line++) {
        bool continues_number = length > 0 && stamp.shape[length - 1] == '0' && cm_is_digit(*line);
        if (!cm_is_blank(*line) && !continues_number)
            stamp.shape[length++] = (char)(cm_is_digit(*line) ? '0' : *line);
    }
    return stamp;
}

static bool follows_stamp(const char *line, const char *at, const cm_stamp *stamp)
{
    return strcmp(cm_stamp_of(line, at).shape, stamp->shape) == 0;
}

/* Five numbers, with a granule and a segment where a geometry has them. */
static bool is_geometry(const char *at)
{
    enum { GRANULE, FRONT, SEGMENT, FIELDS = 5 };
    uint32_t fields[FIELDS];
    for (size_t i = 0; i < FIELDS; i++)
        if (!cm_scan_id(&at, &fields[i]))
            return false;
    return (fields[GRANULE] == 8 || fields[GRANULE] == 16) && fields[FRONT] % 8 == 0 &&
           (fields[SEGMENT] == 32 || fields[SEGMENT] == 64) && *at == '\0';
}

static bool is_record(const char *line, const char *colon, const cm_stamp *stamp)
{
    char letter = colon[1];
    const char *fields = cm_after_blanks(colon + 2);
    if ((is_one_of(with_address, letter) && resembles_number(fields, SHORTEST_ADDRESS)) ||
        (letter == 'h' && is_geometry(fields)))
        return true;
    bool stamped = stamp != NULL && stamp->shape[0] != '\0';
    if (!follows_decoration(line, colon) && !(stamped && follows_stamp(line, colon, stamp)))
        return is_one_of(with_nothing, letter) && *fields == '\0' && cm_is_blank(colon[-1]) &&
               stamped;
    if (is_one_of(with_nothing, letter))
        return *fields == '\0';
    size_t hex_length = strspn(fields, hex_digits);
    if (stamped && is_one_of("ofd", letter) && hex_length > 0 && ends_word(fields[hex_length]))
        return true; /* Their number may be all letters. */
    if (is_one_of(with_address, letter) || is_one_of(with_number, letter))
        return resembles_number(fields, 1) || (stamped && strpbrk(fields, "0123456789") != NULL) ||
               (stamped && *fields == '\0');
    return letter == 'l' || (stamped && is_one_of("pxz", letter));
}

const char *cm_find_record(const char *line, const cm_stamp *stamp)
{
    if (is_marker(line))
        return line;
    for (const char *colon = line; (colon = strchr(colon, ':')) != NULL; colon++)
        if (is_marker(colon) && is_record(line, colon, stamp))
            return colon;
    return NULL;
}

static bool is_address(const char *word)
{
    size_t length = strspn(word, hex_digits);
    return ends_word(word[length]) && resembles_number(word, SHORTEST_ADDRESS);
}

/* An address near `neighbour`, and nothing but numbers after it. */
static bool are_fields(const char *at, uint64_t neighbour)
{
    enum { NEAR = 1 << 24 };
    uint64_t address;
    return neighbour != 0 && is_address(at) && cm_scan_hex(&at, &address) &&
           address - neighbour + NEAR < 2 * (uint64_t)NEAR &&
           at[strspn(at, "0123456789abcdef @^%")] == '\0';
}

/* Whether `word` is what one lost or changed character leaves of a record's first three. */
static bool has_broken_marker(const char *word, uint64_t neighbour)
{
    if (word[0] != ':' && ends_word(word[1])) {
        const char *fields = cm_after_blanks(word + 1);
        return word[0] == 'h' ? is_geometry(fields)
                              : is_one_of(with_address, word[0]) && are_fields(fields, neighbour);
    }
    if (word[0] != ':' && word[1] != 'h')
        return false;
    for (size_t length = 1; length <= strlen(":m ") && word[length - 1] != '\0'; length++) {
        const char *fields = cm_after_blanks(word + length);
        if (are_fields(fields, neighbour) || is_geometry(fields))
            return true;
    }
    return false;
}

bool cm_is_garbled_record(const char *line, const cm_stamp *stamp, uint64_t neighbour)
{
    for (const char *word = line; *word != '\0';
         word = cm_after_blanks(word + strcspn(word, " \t"))) {
        /* Not after other words, as in a dump of the registers. */
        if (has_broken_marker(word, neighbour) && follows_stamp(line, word, stamp))
            return true;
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
