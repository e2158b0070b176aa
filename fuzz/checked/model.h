/* The rule of the checked calls: a call is reported if, and only if, a byte that the C standard has
 * it touch lies outside the live block that its pointer is in. The model knows the blocks from
 * what malloc returned, and never asks the heap. */
#ifndef COALMINE_FUZZ_CHECKED_MODEL_H
#define COALMINE_FUZZ_CHECKED_MODEL_H

#include <stdbool.h>
#include <stddef.h>

/* No call that is in order touches more bytes of an operand than this. */
enum { CHECKED_WINDOW = 600, CHECKED_LETTER = 'a' };

/* A pointer that is given to a call. As far as its block reaches, it points at letters with one
 * zero among them. */
typedef struct checked_operand {
    char *at;
    size_t length; /* Where the zero is, or would be. */
    char *block;   /* NULL if it is not the heap's. */
    size_t size;
    bool freed;
} checked_operand;

typedef struct checked_arguments {
    checked_operand to;
    checked_operand from;
    size_t limit;
} checked_arguments;

typedef struct checked_touch {
    const checked_operand *operand;
    bool writes;
    size_t offset;
    size_t size;
} checked_touch;

typedef struct checked_prediction {
    checked_touch touches[3]; /* Those that are not needed have a size of 0. */
    size_t result;            /* A pointer counts as its distance from the operand. */
} checked_prediction;

typedef struct checked_operation {
    const char *name;
    bool only_debugging;
    checked_prediction (*predict)(const checked_arguments *arguments);
    size_t (*perform)(const checked_arguments *arguments);
} checked_operation;

/* NULL for a number that is reserved. */
const checked_operation *checked_operation_numbered(unsigned number);

/* How many bytes may be touched there. */
size_t checked_room(const checked_operand *operand);

/* Makes the call, and aborts unless it goes as predicted. A reported call is cut short. */
void checked_try(const checked_operation *operation, const checked_arguments *arguments);

#endif
