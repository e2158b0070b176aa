#include "text/text.h"

#include <stdbool.h>

void cm_text_char(cm_text *text, char character)
{
    if (text->length == text->capacity && text->drain != NULL)
        text->drain(text);
    if (text->length < text->capacity)
        text->bytes[text->length++] = character;
}

void cm_text_add(cm_text *text, const char *string)
{
    for (; *string != '\0'; string++)
        cm_text_char(text, *string);
}

static void add_digits(cm_text *text, uint64_t number, unsigned base, unsigned least_digits)
{
    char digits[20];
    unsigned count = 0;
    do {
        digits[count++] = "0123456789abcdef"[number % base];
        number /= base;
    } while (number != 0);
    for (; least_digits > count; least_digits--)
        cm_text_char(text, '0');
    while (count > 0)
        cm_text_char(text, digits[--count]);
}

void cm_text_unsigned(cm_text *text, uint64_t number)
{
    add_digits(text, number, 10, 1);
}

void cm_text_signed(cm_text *text, int64_t number)
{
    if (number < 0)
        cm_text_char(text, '-');
    cm_text_unsigned(text, number < 0 ? 0 - (uint64_t)number : (uint64_t)number);
}

void cm_text_hex(cm_text *text, uint64_t number, unsigned least_digits)
{
    add_digits(text, number, 16, least_digits);
}

void cm_text_address(cm_text *text, uintptr_t address)
{
    cm_text_add(text, "0x");
    cm_text_hex(text, address, 1);
}

void cm_text_count(cm_text *text, uint64_t count, const char *noun)
{
    cm_text_unsigned(text, count);
    cm_text_char(text, ' ');
    cm_text_add(text, noun);
    if (count != 1)
        cm_text_char(text, 's');
}

static bool is_control(unsigned char byte)
{
    return byte < ' ' || byte == 0x7F;
}

void cm_text_foreign(cm_text *text, const char *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        if (is_control((unsigned char)bytes[i])) {
            cm_text_add(text, "\\x");
            cm_text_hex(text, (unsigned char)bytes[i], 2);
        } else {
            cm_text_char(text, bytes[i]);
        }
    }
}

size_t cm_utf8_length(const char *string)
{
    const unsigned char *bytes = (const unsigned char *)string;
    static const uint32_t least_code[] = {0, 0, 0x80, 0x800, 0x10000};
    if (bytes[0] < 0x80)
        return 1;
    size_t length = 0;
    while (length < 5 && (bytes[0] & (0x80U >> length)) != 0)
        length++;
    if (length < 2 || length > 4)
        return 0;
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < least_code[length] || code > 0x10FFFF || surrogate ? 0 : length;
}

void cm_text_json(cm_text *text, const char *string)
{
    cm_text_char(text, '"');
    while (*string != '\0') {
        size_t length = cm_utf8_length(string);
        if (length == 0 || is_control((unsigned char)*string)) {
            cm_text_add(text, "\\u");
            cm_text_hex(text, length == 0 ? 0xFFFD : (unsigned char)*string, 4);
            string++;
            continue;
        }
        if (*string == '"' || *string == '\\')
            cm_text_char(text, '\\');
        for (; length > 0; length--)
            cm_text_char(text, *string++);
    }
    cm_text_char(text, '"');
}
