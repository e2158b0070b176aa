/* Every form of C++'s new and delete, as a program with or without its own would reach them. */
#ifndef COALMINE_FUZZ_DROPIN_OPERATORS_H
#define COALMINE_FUZZ_DROPIN_OPERATORS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct operator_form {
    bool array;
    bool nothrow;
    bool sized;       /* For delete, and never with nothrow. */
    size_t alignment; /* 0 for none. */
} operator_form;

/* NULL if it has thrown. */
void *operators_new(operator_form form, size_t size);
void operators_delete(operator_form form, void *block, size_t size);

#endif
