#include "known/forecast.h"

#include "driver/require.h"

#include <stdarg.h>
#include <string.h>

static char forecast[1 << 20];
static size_t length;

void fuzz_foresee(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    length += (size_t)vsnprintf(forecast + length, sizeof forecast - length, format, values);
    va_end(values);
    REQUIRE(length < sizeof forecast);
}

static int is_control(unsigned char byte)
{
    return byte <= 0x1F || byte == 0x7F;
}

void fuzz_foresee_foreign(const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at != '\0'; at++) {
        if (is_control(*at))
            fuzz_foresee("\\x%02x", *at);
        else
            fuzz_foresee("%c", *at);
    }
}

/* By table 3-7 of the Unicode Standard. 0 for a sequence that is not in it. */
static int length_of_character(const unsigned char *at)
{
    if (*at < 0xC2 || *at > 0xF4)
        return *at < 0x80;
    unsigned least = *at == 0xE0 ? 0xA0 : *at == 0xF0 ? 0x90 : 0x80;
    unsigned most = *at == 0xED ? 0x9F : *at == 0xF4 ? 0x8F : 0xBF;
    int count = 2 + (*at >= 0xE0) + (*at >= 0xF0);
    for (int i = 1; i < count; i++, least = 0x80, most = 0xBF)
        if (at[i] < least || at[i] > most)
            return 0;
    return count;
}

void fuzz_foresee_json(const char *text)
{
    fuzz_foresee("\"");
    for (const unsigned char *at = (const unsigned char *)text; *at != '\0';) {
        int count = length_of_character(at);
        if (count == 0 || is_control(*at))
            fuzz_foresee("\\u%04x", count == 0 ? 0xFFFDU : *at);
        else
            fuzz_foresee("%s%.*s", *at == '"' || *at == '\\' ? "\\" : "", count, at);
        at += count + (count == 0);
    }
    fuzz_foresee("\"");
}

void fuzz_expect_forecast(const char *text)
{
    forecast[length] = '\0';
    length = 0;
    const char *expected = forecast;
    const char *found = text;
    for (; *expected != '\0'; expected++) {
        size_t matched = *expected == *FUZZ_WORDS
                             ? strcspn(found, (const char[]){'\n', expected[1], '\0'})
                             : *expected == *found;
        if (matched == 0)
            break;
        found += matched;
    }
    if (*expected != '\0' || *found != '\0')
        fprintf(stderr, "expected:\n%s\nfound, with a difference at byte %td:\n%s\n", forecast,
                found - text, text);
    REQUIRE(*expected == '\0' && *found == '\0');
}
