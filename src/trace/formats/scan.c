#include "trace/formats/scan.h"

enum { NO_DIGIT = 16 };

static unsigned digit_value(char c)
{
    unsigned letter = (unsigned)(c | ('a' - 'A')) - 'a';
    if (cm_is_digit(c))
        return (unsigned)(c - '0');
    return letter <= 'f' - 'a' ? letter + 10 : NO_DIGIT;
}

static inline bool scan_digits(const char **cursor, const char *digits, unsigned base,
                               uint64_t *number)
{
    const char *at = digits;
    uint64_t value = 0;
    for (unsigned digit; (digit = digit_value(*at)) < base; at++)
        if (__builtin_mul_overflow(value, base, &value) ||
            __builtin_add_overflow(value, digit, &value))
            return false;
    if (at == digits || cm_is_name_character(*at))
        return false;
    *cursor = at;
    *number = value;
    return true;
}

static bool has_hex_prefix(const char *text)
{
    return text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
}

bool cm_scan_decimal(const char **cursor, uint64_t *number)
{
    return scan_digits(cursor, cm_after_blanks(*cursor), 10, number);
}

bool cm_scan_hex(const char **cursor, uint64_t *number)
{
    const char *at = cm_after_blanks(*cursor);
    return scan_digits(cursor, has_hex_prefix(at) ? at + 2 : at, 16, number);
}

bool cm_scan_id(const char **cursor, uint32_t *id)
{
    const char *at = *cursor;
    uint64_t number;
    if (!cm_scan_decimal(&at, &number) || number > UINT32_MAX)
        return false;
    *cursor = at;
    *id = (uint32_t)number;
    return true;
}

bool cm_scan_value(const char **cursor, uint64_t *number)
{
    const char *at = cm_after_blanks(*cursor);
    if (has_hex_prefix(at))
        return cm_scan_hex(cursor, number);
    if (cm_is_digit(*at))
        return cm_scan_decimal(cursor, number);
    if (*at == '-' && scan_digits(cursor, at + 1, 10, number)) {
        *number = 0 - *number;
        return true;
    }
    *number = 0;
    return cm_scan_text(cursor, "nil") || cm_scan_text(cursor, "(nil)") ||
           cm_scan_text(cursor, "NULL");
}
