#include "known/choices.h"

#include <string.h>

static const uint8_t *next;
static size_t left;
static uint64_t noise;

static void stir(unsigned byte)
{
    noise = (noise + byte + 1) * UINT64_C(0x5851F42D4C957F2D);
}

void fuzz_choose_from(const uint8_t *data, size_t size)
{
    next = data;
    left = size;
    noise = 0;
}

void fuzz_check_cases(const uint8_t *data, size_t size, void (*check)(void), unsigned more)
{
    fuzz_choose_from(data, size);
    for (unsigned number = 0; number <= more; number++)
        check();
}

unsigned fuzz_pick(size_t count)
{
    stir(left != 0 ? *next : 0);
    if (left == 0)
        return (unsigned)((noise >> 56) % count);
    left--;
    return (unsigned)(*next++ % count);
}

bool fuzz_either(void)
{
    return fuzz_pick(2) != 0;
}

bool fuzz_rarely(void)
{
    return fuzz_pick(8) == 7;
}

uint64_t fuzz_number(void)
{
    unsigned form = fuzz_pick(4);
    uint64_t number = fuzz_pick(256);
    if (form == 0)
        return number;
    if (form == 1)
        return (number + 1) * UINT64_C(0x9E3779B97F4A7C15) >> fuzz_pick(64);
    uint64_t power = 1;
    for (uint64_t times = number % (form == 2 ? 65 : 20); times > 0; times--)
        power *= form == 2 ? 2 : 10;
    return power + fuzz_pick(3) - 1;
}

void fuzz_name(char *name, size_t capacity)
{
    /* The edges of the control bytes, and of the rows in Unicode's table of well-formed UTF-8. */
    static const char *const oddities[] = {
        "\x01 \x1f~\x7f",   "\"\\\n",           "\xc2\x80",         "\xc1\xbf\x80",
        "\xdf\xbf",         "\xe0\xa0\x80",     "\xe0\x9f\xbf",     "\xed\x9f\xbf",
        "\xed\xa0\x80",     "\xed\xbf\xbf",     "\xee\x80\x80",     "\xf0\x90\x80\x80",
        "\xf0\x8f\xbf\xbf", "\xf4\x8f\xbf\xbf", "\xf4\x90\x80\x80", "\xf8\x88\x80\x80\x80",
        "\xe2\x82",         "\xc2\xc2"};
    size_t length = 0;
    do {
        unsigned choice = fuzz_pick(128);
        const char letter[] = {(char)('a' + choice % 26), '\0'};
        const char *piece = choice < 92 ? letter : oddities[choice % FUZZ_COUNT(oddities)];
        size_t taken = strnlen(piece, capacity - 1 - length);
        memcpy(name + length, piece, taken);
        length += taken;
    } while (length < capacity - 1 && fuzz_pick(3) == 2);
    name[length] = '\0';
}
