#include "text/scan.h"

#include <string.h>

static bool is_blank(char character)
{
    return character == ' ' || character == '\t' || character == '\r' || character == '\n';
}

cm_span cm_trimmed(const char *begin, const char *end)
{
    while (begin < end && is_blank(*begin))
        begin++;
    while (begin < end && is_blank(end[-1]))
        end--;
    return (cm_span){begin, (size_t)(end - begin)};
}

/* tolower depends on a locale, which may not be set up yet. */
static int lower(char character)
{
    return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

bool cm_spells(cm_span text, const char *word)
{
    if (text.length != strlen(word))
        return false;
    for (size_t i = 0; i < text.length; i++)
        if (lower(text.bytes[i]) != word[i])
            return false;
    return true;
}

bool cm_scan_word(cm_span text, const char *const *words, uint64_t *index)
{
    for (*index = 0; words[*index] != NULL; ++*index)
        if (cm_spells(text, words[*index]))
            return true;
    return false;
}

/* Takes decimal or 0x digits off the front of `text`. */
static bool take_number(cm_span *text, uint64_t *number)
{
    static const char digits[] = "0123456789abcdef";
    bool hex = text->length > 2 && cm_spells((cm_span){text->bytes, 2}, "0x");
    size_t base = hex ? 16 : 10;
    size_t first = hex ? 2 : 0;
    size_t at = first;
    for (*number = 0; at < text->length; at++) {
        const char *digit = memchr(digits, lower(text->bytes[at]), base);
        if (digit == NULL)
            break;
        if (__builtin_mul_overflow(*number, base, number) ||
            __builtin_add_overflow(*number, (uint64_t)(digit - digits), number))
            return false;
    }
    *text = cm_trimmed(text->bytes + at, text->bytes + text->length);
    return at > first;
}

bool cm_scan_number(cm_span text, uint64_t *number)
{
    return take_number(&text, number) && text.length == 0;
}

bool cm_scan_size(cm_span text, uint64_t *bytes)
{
    enum { SPELLINGS = 3 };
    static const char *const units[] = {"",    "b", "bytes", "k",   "kb", "kib", "m",   "mb",
                                        "mib", "g", "gb",    "gib", "t",  "tb",  "tib", NULL};
    uint64_t unit = 0;
    if (cm_spells(text, "max")) {
        *bytes = SIZE_MAX;
        return true;
    }
    return take_number(&text, bytes) && cm_scan_word(text, units, &unit) &&
           !__builtin_mul_overflow(*bytes, UINT64_C(1) << (unit / SPELLINGS * 10), bytes);
}
