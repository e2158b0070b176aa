#include "malloc/state/pattern.h"

#include <string.h>

/* The word as it reads from `at`. */
static uint64_t word_from(const char *at, uint64_t word)
{
    unsigned bits = (unsigned)((uintptr_t)at % sizeof word) * 8;
    if (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
        bits = (64 - bits) % 64;
    return word >> bits | word << (64 - bits) % 64;
}

static char byte_at(const char *at, uint64_t word)
{
    return ((const char *)&word)[(uintptr_t)at % sizeof word];
}

void cm_repeat_fill(char *memory, size_t size, uint64_t word)
{
    if (size < sizeof word) {
        for (char *at = memory; at < memory + size; at++)
            *at = byte_at(at, word);
        return;
    }
    char *last = memory + size - sizeof word;
    uint64_t leading = word_from(memory, word);
    uint64_t trailing = word_from(last, word);
    const uint64_t four[] = {leading, leading, leading, leading};
    char *at = memory;
    for (; at + sizeof four <= memory + size; at += sizeof four)
        memcpy(at, four, sizeof four);
    for (; at < last; at += sizeof word)
        memcpy(at, &leading, sizeof word);
    memcpy(last, &trailing, sizeof word);
}

const char *cm_repeat_damage(const char *memory, size_t size, uint64_t word)
{
    /* Comparing memory with itself, a word on, lets the C library's widest vectors do the work. */
    uint64_t leading = word_from(memory, word);
    if (size >= sizeof word && memcmp(memory, &leading, sizeof word) == 0 &&
        memcmp(memory, memory + sizeof word, size - sizeof word) == 0)
        return NULL;
    for (const char *at = memory; at < memory + size; at++) {
        if (*at != byte_at(at, word))
            return at;
    }
    return NULL;
}
