/* Reads words, numbers and sizes as people type them, in either case. */
#ifndef COALMINE_TEXT_SCAN_H
#define COALMINE_TEXT_SCAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct cm_span {
    const char *bytes;
    size_t length;
} cm_span;

cm_span cm_trimmed(const char *begin, const char *end);
/* `word` is in lower case. */
bool cm_spells(cm_span text, const char *word);

/* These return false unless all of `text` is one value, and it fits. */

/* `words` ends with NULL. */
bool cm_scan_word(cm_span text, const char *const *words, uint64_t *index);
/* Decimal, or hexadecimal after 0x. */
bool cm_scan_number(cm_span text, uint64_t *number);
/* "max", or a number and perhaps a unit: B, or K, M, G or T (powers of 1024), also as KB or KiB. */
bool cm_scan_size(cm_span text, uint64_t *bytes);

#endif
