/* Programs for someone else's allocator: lists of valid calls with concrete sizes. */
#ifndef COALMINE_FUZZ_FOREIGN_CALLS_H
#define COALMINE_FUZZ_FOREIGN_CALLS_H

#include "program/program.h"

#include <coalmine/fuzz.h>

/* No number is used twice, so a program that has lost calls to shrinking overwrites no live block.
 */
enum { FOREIGN_INPUT_BLOCKS = 512, FOREIGN_MAX_BLOCKS = FOREIGN_INPUT_BLOCKS + 3 };
enum { FOREIGN_MAX_CALLS = 2 * FOREIGN_MAX_BLOCKS + FUZZ_MAX_STEPS + 16 };

/* What can be skipped. Only a test in another process can go on after a crash or a hang. */
#define FOREIGN_SKIPS                                                                              \
    "calloc, realloc, aligned_alloc, posix_memalign, free-null, realloc-null, realloc-zero, "      \
    "malloc-zero, alignment, overlap, outside-buffer, lost-contents, calloc-not-zero, "            \
    "realloc-damage, size-overflow, lost-memory"

/* A program goes on after these, if they are skipped. */
#define FOREIGN_HARMLESS "alignment, lost-contents, calloc-not-zero, realloc-damage"

/* Whether `name` is among the words of `list`. Either may be NULL. */
bool foreign_is_listed(const char *list, const char *name);

typedef enum foreign_function {
    FOREIGN_MALLOC,
    FOREIGN_FREE,
    FOREIGN_CALLOC,
    FOREIGN_REALLOC,
    FOREIGN_ALIGNED_ALLOC,
    FOREIGN_POSIX_MEMALIGN,
    FOREIGN_FUNCTIONS, /* The rest are particular uses of those. */
    FOREIGN_FREE_NULL = FOREIGN_FUNCTIONS,
    FOREIGN_REALLOC_NULL,
    FOREIGN_LARGEST, /* These three are in reclaim.inc. */
    FOREIGN_QUARTER,
    FOREIGN_LARGEST_AGAIN,
    FOREIGN_ROUNDS, /* In rounds.inc. */
} foreign_function;

/* The rules make a call with try_NAME. */
extern const char *const foreign_names[];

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

/* What a reading of an input adds. Stored inputs rely on the plain one, which has neither. */
enum {
    FOREIGN_WITH_EDGES = 1, /* free(NULL), realloc(NULL, n) and realloc(p, 0). */
    FOREIGN_WITH_RECLAIM = 2,
    FOREIGN_WITH_ALL = FOREIGN_WITH_EDGES | FOREIGN_WITH_RECLAIM
};

/* Reads an input as the target heap does, leaving out what only Coalmine can do. */
void foreign_decode(const uint8_t *data, size_t size, unsigned extras, foreign_program *program);

/* These programs depend on no input, and each needs a new heap. False past the last. They can end
 * at the first that has an excuse, since their sizes fall and a small size fills a heap less
 * easily. */
bool foreign_rounds(size_t number, foreign_program *program);

/* The name in FOREIGN_SKIPS that best leaves out just this kind of call, or NULL. */
const char *foreign_kind_of(const foreign_call *call, const cm_allocator *tested);

/* Whether the call is of any kind that `tested` skips. */
bool foreign_is_skipped(const foreign_call *call, const cm_allocator *tested);

typedef enum foreign_result { FOREIGN_LEFT_OUT, FOREIGN_MADE, FOREIGN_GAVE_NULL } foreign_result;

typedef struct foreign_outcome {
    size_t call; /* The latest that was begun. */
    size_t blocks_made;
    size_t largest; /* What FOREIGN_LARGEST found. */
    char check[32]; /* The rule that was broken, or empty. */
    char detail[FUZZ_TEXT_CAPACITY];
    char excuse[FUZZ_TEXT_CAPACITY];    /* Why lost-memory was not checked in full, or empty. */
    uint8_t results[FOREIGN_MAX_CALLS]; /* Each a foreign_result. */
} foreign_outcome;

/* Prints "p3 = malloc(24)" and so on, a line each. With an `outcome`, only the calls that were
 * made, and which of them returned NULL. */
void foreign_print_listing(FILE *out, const foreign_program *program,
                           const foreign_outcome *outcome);

/* False if a rule was broken. That may be a skipped one, if the heap cannot be trusted after it.
 * Calls that the allocator lacks or skips are left out. `before_call` may be NULL. */
bool foreign_run(const cm_allocator *tested, const foreign_program *program,
                 void (*before_call)(void), foreign_outcome *outcome);

#endif
