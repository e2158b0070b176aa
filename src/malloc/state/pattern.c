#include "malloc/state/pattern.h"

#include <stdbool.h>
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

static uint64_t changes_at(const char *at, uint64_t expected)
{
    uint64_t found;
    memcpy(&found, at, sizeof found);
    return found ^ expected;
}

/* For at least a word. */
static bool repeats(const char *memory, size_t size, uint64_t word)
{
    const size_t usual_red_zone = 4 * sizeof word;
    uint64_t leading = word_from(memory, word);
    uint64_t changes = changes_at(memory, leading);
    /* Comparing memory with itself, a word on, lets the C library's widest vectors do the work. */
    if (size > usual_red_zone + sizeof word)
        return changes == 0 && memcmp(memory, memory + sizeof word, size - sizeof word) == 0;
    const char *last = memory + size - sizeof word;
    for (const char *at = memory + sizeof word; at < last; at += sizeof word)
        changes |= changes_at(at, leading);
    return (changes | changes_at(last, word_from(last, word))) == 0;
}

const char *cm_repeat_damage(const char *memory, size_t size, uint64_t word)
{
    if (size >= sizeof word && repeats(memory, size, word))
        return NULL;
    for (const char *at = memory; at < memory + size; at++) {
        if (*at != byte_at(at, word))
            return at;
    }
    return NULL;
}
