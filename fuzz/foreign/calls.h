/* Programs for someone else's allocator: lists of valid calls with concrete sizes. */
#ifndef COALMINE_FUZZ_FOREIGN_CALLS_H
#define COALMINE_FUZZ_FOREIGN_CALLS_H

#include "program/program.h"

#include <coalmine/fuzz.h>

enum { FOREIGN_MAX_BLOCKS = 512, FOREIGN_MAX_CALLS = 2 * FOREIGN_MAX_BLOCKS + FUZZ_MAX_STEPS };

typedef enum foreign_function {
    FOREIGN_MALLOC,
    FOREIGN_FREE,
    FOREIGN_CALLOC,
    FOREIGN_REALLOC,
    FOREIGN_ALIGNED_ALLOC,
    FOREIGN_POSIX_MEMALIGN,
    FOREIGN_FUNCTIONS
} foreign_function;

extern const char *const foreign_names[FOREIGN_FUNCTIONS];

typedef struct foreign_call {
    foreign_function function;
    unsigned block;
    size_t factor; /* The count or the alignment. */
    size_t size;
} foreign_call;

typedef struct foreign_program {
    size_t count;
    foreign_call calls[FOREIGN_MAX_CALLS];
} foreign_program;

/* Reads an input as the target heap does, leaving out what only Coalmine can do. */
void foreign_decode(const uint8_t *data, size_t size, foreign_program *program);

/* "p3 = malloc(24)" and so on. */
void foreign_describe(const foreign_call *call, char text[FUZZ_TEXT_CAPACITY]);

typedef struct foreign_outcome {
    size_t call; /* The latest that was begun. */
    size_t blocks_made;
    char check[32]; /* The rule that was broken, or empty. */
    char detail[FUZZ_TEXT_CAPACITY];
} foreign_outcome;

/* False if a rule was broken. Calls that the allocator lacks are skipped. `before_call`
 * may be NULL. */
bool foreign_run(const cm_allocator *tested, const foreign_program *program,
                 void (*before_call)(void), foreign_outcome *outcome);

#endif
