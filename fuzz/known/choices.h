/* Reads an input as a series of choices, from which a target makes a case whose answer it knows.
 * Past the input's end, the choices are pseudo-random and follow from the input. */
#ifndef COALMINE_FUZZ_KNOWN_CHOICES_H
#define COALMINE_FUZZ_KNOWN_CHOICES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FUZZ_COUNT(array) (sizeof(array) / sizeof *(array))
#define FUZZ_ONE_OF(array) (array)[fuzz_pick(FUZZ_COUNT(array))]

void fuzz_choose_from(const uint8_t *data, size_t size);

/* Runs `check` on the input's case, and on `more` cases that follow from it. Merging keeps the
 * inputs that reach new code, but most wrong values are in code that any case reaches. */
void fuzz_check_cases(const uint8_t *data, size_t size, void (*check)(void), unsigned more);

/* Below `count`, which is at most 256. */
unsigned fuzz_pick(size_t count);

bool fuzz_either(void);
bool fuzz_rarely(void);

/* Of any size, and often next to a power of two or of ten. */
uint64_t fuzz_number(void);

/* Never empty. Mostly letters; also control bytes, quotes and UTF-8, sound or not. */
void fuzz_name(char *name, size_t capacity);

#endif
