/* Builds text in a fixed buffer, since printf may allocate. */
#ifndef COALMINE_TEXT_TEXT_H
#define COALMINE_TEXT_TEXT_H

#include <stddef.h>
#include <stdint.h>

typedef struct cm_text {
    char *bytes;
    size_t capacity;
    size_t length;
    /* Empties a full buffer. Without it, what does not fit is dropped. */
    void (*drain)(struct cm_text *text);
} cm_text;

void cm_text_char(cm_text *text, char character);
void cm_text_add(cm_text *text, const char *string);
void cm_text_unsigned(cm_text *text, uint64_t number);
void cm_text_signed(cm_text *text, int64_t number);
void cm_text_hex(cm_text *text, uint64_t number, unsigned least_digits);
void cm_text_address(cm_text *text, uintptr_t address);

/* "1 byte", "2 bytes". */
void cm_text_count(cm_text *text, uint64_t count, const char *noun);

/* Someone else's text, with control characters spelled \xNN so that it cannot
 * steer a terminal or forge a line. */
void cm_text_foreign(cm_text *text, const char *bytes, size_t length);

/* The length of the well-formed UTF-8 sequence that starts `string`, or 0. */
size_t cm_utf8_length(const char *string);

/* A JSON string, with its quotes. Bytes that are not UTF-8 become U+FFFD. */
void cm_text_json(cm_text *text, const char *string);

#endif
