/* Growing buffers, in both common styles: strings that are reallocated to their
 * exact length at each append, and vectors whose capacity grows by half. Several
 * grow side by side, so that they get in each other's way. */
#include "patterns.h"

#include <stdbool.h>

enum { BUFFERS = 32 };

typedef struct buffer {
    unsigned char *bytes;
    size_t length;
    size_t capacity;
    size_t final_length;
} buffer;

typedef struct style {
    bool exact;
    size_t appends;
    size_t longest_piece;
    /* Final lengths are spread evenly over this many doublings of the shortest. */
    size_t shortest;
    size_t doublings;
} style;

static void append(buffer *to, size_t piece, bool exact)
{
    size_t length = to->length + piece;
    if (length > to->capacity) {
        to->capacity = exact ? length : length + length / 2;
        to->bytes = must(realloc(to->bytes, to->capacity));
    }
    memset(to->bytes + to->length, (unsigned char)piece, piece);
    to->length = length;
}

static uint64_t finish(buffer *full)
{
    uint64_t checksum = 0;
    for (size_t i = 0; i < full->length; i += KIB)
        checksum += full->bytes[i];
    free(full->bytes);
    *full = (buffer){0};
    return checksum;
}

static uint64_t grow(style how)
{
    buffer buffers[BUFFERS] = {0};
    uint64_t random = 1;
    uint64_t checksum = 0;
    for (size_t step = 0; step < how.appends; step++) {
        buffer *chosen = &buffers[random_below(&random, BUFFERS)];
        if (chosen->length == 0) {
            size_t least = how.shortest << random_below(&random, how.doublings);
            chosen->final_length = least + random_below(&random, least);
        }
        append(chosen, 1 + random_below(&random, how.longest_piece), how.exact);
        if (chosen->length >= chosen->final_length)
            checksum += finish(chosen);
    }
    for (size_t i = 0; i < BUFFERS; i++)
        checksum += finish(&buffers[i]);
    return checksum;
}

uint64_t grow_buffers(void)
{
    const style strings = {
        .exact = true, .appends = 3000000, .longest_piece = 64, .shortest = 64, .doublings = 8};
    const style vectors = {
        .appends = 1000000, .longest_piece = KIB, .shortest = KIB, .doublings = 12};
    return grow(strings) + grow(vectors);
}

/* Every string is always in the way of its neighbour, and no hole fits the next size. */
uint64_t grow_strings_in_step(void)
{
    enum { STRINGS = 10000, PIECE = 100, PIECES = 90 };
    static buffer strings[STRINGS];
    for (size_t step = 0; step < (size_t)STRINGS * PIECES; step++)
        append(&strings[step % STRINGS], PIECE, true);
    uint64_t checksum = 0;
    for (size_t i = 0; i < STRINGS; i++)
        checksum += finish(&strings[i]);
    return checksum;
}
