/* One use of each checked call, for each of its buffers. */
#ifndef COALMINE_TESTS_CHECKED_CASES_H
#define COALMINE_TESTS_CHECKED_CASES_H

#include <stdbool.h>
#include <stddef.h>

/* Every case touches exactly this many bytes of its buffer. */
enum { N = 48 };

/* What the buffer holds before a read. Before a write it holds zeros. */
typedef enum contents { NARROW_TEXT, WIDE_TEXT } contents;

typedef struct call_case {
    const char *source;
    const char *found_by;
    const char *access;
    contents contents;
    bool only_debugging;
    bool (*run)(void *buffer); /* Whether the call gave the right result. */
} call_case;

extern call_case cases[];
extern size_t case_count;

/* Puts as much of the text as fits in `size` bytes. */
void put_text(void *buffer, size_t size, contents kind);

#endif
