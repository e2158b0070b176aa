/* Turns any byte string into a program of allocator calls on numbered slots.
 *
 * An input is a series of 6-byte records; a short last one is padded with zeros.
 *
 *     first record   flags, quarantine and misalignment, size (2), key, version
 *     every other    opcode, slot, x, y, size (2)
 *
 * Sizes are little-endian codes. Decoding does not depend on the platform.
 *
 * Stored inputs must keep their meaning, so no assigned value may change. New
 * operations take reserved opcodes, which are skipped today, and any other
 * change takes a new version. fuzz_tidy keeps both out of the corpus. */
#ifndef COALMINE_FUZZ_PROGRAM_PROGRAM_H
#define COALMINE_FUZZ_PROGRAM_PROGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum {
    FUZZ_RECORD_SIZE = 6,
    FUZZ_MAX_STEPS = 340, /* Records after that many are ignored. */
    FUZZ_MAX_INPUT_SIZE = (FUZZ_MAX_STEPS + 1) * FUZZ_RECORD_SIZE,
    FUZZ_SLOTS = 16,
    FUZZ_THREADS = 4,
    FUZZ_TEXT_CAPACITY = 240,
};

/* Where the fields lie in a record. */
enum { FUZZ_AT_OPCODE, FUZZ_AT_SLOT, FUZZ_AT_X, FUZZ_AT_Y, FUZZ_AT_SIZE };
enum { FUZZ_AT_FLAGS, FUZZ_AT_LAYOUT, FUZZ_AT_HEAP_SIZE, FUZZ_AT_KEY = 4, FUZZ_AT_VERSION };

/* A target skips the operations that are not its own. */
typedef enum fuzz_target {
    FUZZ_TARGET_HEAP = 1,
    FUZZ_TARGET_MISUSE = 2,
    FUZZ_TARGET_MALLOC = 4,
    FUZZ_TARGET_THREADS = 8, /* It has opcodes of its own, and y is a thread and a stop. */
} fuzz_target;

static inline bool fuzz_runs_the_drop_in(fuzz_target target)
{
    return target >= FUZZ_TARGET_MALLOC;
}

/* False unless `name` is "heap", "misuse", "malloc" or "threads". */
bool fuzz_target_named(const char *name, fuzz_target *target);

typedef enum fuzz_op_kind {
    FUZZ_OP_ALLOC, /* Like an assignment in C: the slot's old block stays live. */
    FUZZ_OP_FREE,  /* The slot keeps its stale pointer, which only misuse passes on. */
    FUZZ_OP_REALLOC,
    FUZZ_OP_CALLOC,
    FUZZ_OP_ALIGNED,
    FUZZ_OP_SIZE,
    FUZZ_OP_ALLOC_MANY, /* `count` blocks; the slot gets the last. */
    FUZZ_OP_FREE_MANY,  /* Every `count`th live block. */
    FUZZ_OP_FLUSH,
    FUZZ_OP_CHECK,
    FUZZ_OP_ADD_REGION,
    FUZZ_OP_EXTEND,
    FUZZ_OP_SET_FIT,
    FUZZ_OP_MARK,
    FUZZ_OP_SWEEP,
    FUZZ_OP_BLOCK_OF,
    FUZZ_OP_WALK,
    FUZZ_OP_STALE_POINTER, /* `call` gets the slot's pointer, live or not. */
    FUZZ_OP_NEAR_POINTER,  /* ...or that pointer plus `offset`... */
    FUZZ_OP_WILD_POINTER,  /* ...or one that never came from the allocator. */
    FUZZ_OP_UNDERFLOW,     /* Flips `mask` in `count` bytes, from `offset` before the block down. */
    FUZZ_OP_OVERFLOW,      /* Likewise, from `offset` past its end up. */
    FUZZ_OP_TERMINATE,     /* Writes a zero just past its end. */
    FUZZ_OP_WRITE_FREED,
    FUZZ_OP_COPY_HEADER, /* From the slot `count`. */
    FUZZ_OP_FLIP_INDEX,
    FUZZ_OP_THREAD, /* Later calls are made by the thread `count`. */
    FUZZ_OP_THREAD_EXIT,
    FUZZ_OP_FAIL_OS, /* After `offset` more calls to the system, `count` of them fail. */
    FUZZ_OP_FORK,
    FUZZ_OP_ALIGNED_REALLOC,
    FUZZ_OP_CONFIGURE, /* Adds to the setup, wherever it stands. The last one counts. */
    FUZZ_OP_RESUME,
    FUZZ_OP_RACE,   /* Two threads give up the slot's block, one of them by `call`. */
    FUZZ_OP_SIGNAL, /* Its handler allocates `count` blocks, and exits. */
    FUZZ_OP_SYSTEM, /* Like FUZZ_OP_CONFIGURE, for the drop-in. */
    FUZZ_OP_LINK,   /* The slot's block points at that of the slot `count`. */
    FUZZ_OP_CRASH,  /* On a pointer from the slot's block, plus `offset`, in register `count`. */
    FUZZ_OP_REALLOC_ARRAY,
    FUZZ_OP_CHANGE_PAGES, /* `count` of them, or with 0 all, from the block's page `offset`. */
    FUZZ_OP_TRAITS,       /* Like FUZZ_OP_SYSTEM, for the program. */
    FUZZ_OP_LOCK_ALL,     /* mlockall, of present and future pages. */
    FUZZ_OP_RESEAL,       /* Gives the block valid seals for `size`, as an earlier one had them. */
    FUZZ_OP_CHURN,        /* Allocates and frees, `count` times. A bin is slow until it is warm. */
    FUZZ_OP_EVENT,        /* The `variant` is a fuzz_event. */
    FUZZ_OP_RESERVED,
} fuzz_op_kind;

/* What happens too seldom for an opcode of its own. Higher values are reserved. */
typedef enum fuzz_event {
    FUZZ_EVENT_OVERRUN, /* From the slot's block, into the header of the next. */
    FUZZ_EVENT_FREED_HEADER,
    FUZZ_EVENT_INDEX,
    FUZZ_EVENT_HANDLER, /* One that interrupts a call, and returns. */
    FUZZ_EVENT_FATAL_FAULT,
    FUZZ_EVENT_ODD_CRASH,
    FUZZ_EVENT_CROWD_OF_BLOCKS,
    FUZZ_EVENT_CROWD_OF_THREADS,
    FUZZ_EVENT_WIPE_LIMIT, /* These two add to the traits, wherever they stand. */
    FUZZ_EVENT_OTHER_OPERATORS,
    FUZZ_EVENTS
} fuzz_event;

/* Sizes lean toward edges, some of which depend on the platform or on the heap. */
typedef enum fuzz_size_base {
    FUZZ_FROM_ZERO,
    FUZZ_FROM_RUN,           /* The size that exactly fills the run `which`. */
    FUZZ_FROM_BLOCK,         /* The size of the slot's block. */
    FUZZ_FROM_BLOCK_AND_RUN, /* What fills that block and the run after it. */
    FUZZ_FROM_SIZE_MAX,
    FUZZ_FROM_PTRDIFF_MAX,
    FUZZ_FROM_UINT32_MAX,
    FUZZ_FROM_REGION_MAX,
} fuzz_size_base;

typedef struct fuzz_size {
    fuzz_size_base base;
    unsigned which;
    int32_t offset;
} fuzz_size;

typedef enum fuzz_call {
    FUZZ_CALL_FREE,
    FUZZ_CALL_REALLOC,
    FUZZ_CALL_SIZE,
    FUZZ_CALL_MARK,
    FUZZ_CALL_IS_MARKED,
} fuzz_call;

typedef enum fuzz_wild {
    FUZZ_WILD_STACK,
    FUZZ_WILD_GLOBAL,
    FUZZ_WILD_LOW,
    FUZZ_WILD_HIGH,
    FUZZ_WILD_REGION_START,
    FUZZ_WILD_REGION_END,
} fuzz_wild;

typedef enum fuzz_place { FUZZ_PLACE_AFTER, FUZZ_PLACE_BEFORE, FUZZ_PLACE_PAGE } fuzz_place;

typedef enum fuzz_fit {
    FUZZ_FIT_FIRST,
    FUZZ_FIT_BEST,
    FUZZ_FIT_WORST,
    FUZZ_FIT_HIGHEST, /* These three are custom scores. */
    FUZZ_FIT_SNUG,
    FUZZ_FIT_PICKY,
    FUZZ_FIT_UNKNOWN, /* These two must be refused. */
    FUZZ_FIT_NO_SCORE,
} fuzz_fit;

typedef enum fuzz_growth {
    FUZZ_GROW_NO_CALLBACK,
    FUZZ_GROW_DECLINE,
    FUZZ_GROW_ADD_ABOVE, /* A region of exactly the size that the heap asks for. */
    FUZZ_GROW_ADD_BELOW,
    FUZZ_GROW_EXTEND,
    FUZZ_GROW_EXTEND_IN_STEPS, /* By less than it asks for. */
} fuzz_growth;

/* This variant of FUZZ_OP_LINK exempts the block from the search for leaks instead. */
enum { FUZZ_LINK_IGNORED = 15 };

/* From this variant on, FUZZ_OP_RESEAL seals all but the block's first 16 bytes instead. */
enum { FUZZ_RESEAL_INSIDE = 12 };

typedef enum fuzz_habit {
    FUZZ_HABIT_PROTECT,
    FUZZ_HABIT_LOCK,
    FUZZ_HABIT_DONT_FORK,
    FUZZ_HABIT_DONT_DUMP,
} fuzz_habit;

/* The widest vectors that the drop-in may use, if the host has them. */
typedef enum fuzz_vectors { FUZZ_VECTORS_ANY, FUZZ_VECTORS_WIDE, FUZZ_VECTORS_PLAIN } fuzz_vectors;

/* What the drop-in runs on. */
typedef struct fuzz_system {
    bool few_mappings;
    bool old_kernel;  /* It has no guard markers. */
    size_t page_size; /* At least the host's. */
    fuzz_vectors vectors;
    bool suppresses_leaks;
    bool guards_by_site; /* Under debug. Otherwise all its small blocks have red zones. */
    size_t guard_budget; /* SIZE_MAX leaves it to the profile. */
} fuzz_system;

typedef enum fuzz_leak_hook {
    FUZZ_NO_LEAK_HOOK,
    FUZZ_HOOK_SUPPRESSES, /* With the rules that `suppresses_leaks` would give in a file. */
    FUZZ_HOOK_TURNS_OFF,
} fuzz_leak_hook;

/* What the program is like, and what it is run with beyond the first record's options. */
typedef struct fuzz_traits {
    bool replaces_operators;
    unsigned new_handlers; /* How often a failed `new` finds one. */
    size_t focus_step;     /* These two are 0 for none. */
    size_t exempt_step;    /* It runs between __lsan_disable and __lsan_enable. */
    fuzz_leak_hook leak_hook;
    bool takes_snapshot;      /* By a signal, before it exits. */
    bool has_other_operators; /* In a library, which makes the calls of odd steps. */
    size_t wipe_limit;        /* SIZE_MAX leaves it to the first record. */
} fuzz_traits;

typedef enum fuzz_stop_kind {
    FUZZ_STOP_AT_ANY,
    FUZZ_STOP_AT_EXCHANGE,
    FUZZ_STOP_AT_SYSTEM_CALL,
} fuzz_stop_kind;

/* A thread stops before the `count`th switch point of a kind. With 0, it does not stop. */
typedef struct fuzz_stop {
    fuzz_stop_kind kind;
    unsigned count;
} fuzz_stop;

typedef struct fuzz_op {
    fuzz_op_kind kind;
    size_t step; /* The record's number; the setup is 0. */
    unsigned slot;
    fuzz_size size;
    uint64_t count;     /* Also calloc's first argument, and a region's number. */
    uint64_t alignment; /* Cut to size_t, it need not be a power of two. */
    int32_t offset;
    uint8_t mask;    /* Never 0. */
    uint8_t variant; /* Picks among a target's equivalent calls. */
    fuzz_call call;
    fuzz_wild wild;
    fuzz_place place;
    fuzz_fit fit;
    fuzz_habit habit;
    fuzz_system system;
    fuzz_traits traits;
    bool is_scheduled; /* Only then do the rest count. */
    unsigned thread;
    fuzz_stop stop;
    unsigned rival;
    fuzz_stop rival_stop;
    bool in_stdio;
} fuzz_op;

typedef struct fuzz_heap_setup {
    size_t size;
    size_t misalignment;
    size_t quarantine;
    fuzz_fit fit;
    fuzz_growth growth;
    bool locks;
    uint64_t key;
    bool owners;
    bool silent; /* It has no on_event. */
    size_t wipe_limit;
} fuzz_heap_setup;

typedef struct fuzz_program {
    fuzz_target target;
    uint8_t setup[FUZZ_RECORD_SIZE];
    const uint8_t *data;
    size_t size;
    size_t step;
} fuzz_program;

fuzz_program fuzz_open(fuzz_target target, const uint8_t *data, size_t size);

/* The first record, as the targets heap and misuse read it, with any FUZZ_OP_CONFIGURE... */
fuzz_heap_setup fuzz_decode_heap_setup(const fuzz_program *program);

/* ...and as malloc and threads do: a value for COALMINE_OPTIONS. */
void fuzz_decode_options(const fuzz_program *program, char text[FUZZ_TEXT_CAPACITY]);

/* The first record, with any FUZZ_OP_SYSTEM. */
fuzz_system fuzz_decode_system(const fuzz_program *program);

/* The last FUZZ_OP_TRAITS, with the events that add to it. */
fuzz_traits fuzz_decode_traits(const fuzz_program *program);

static inline size_t fuzz_wipe_limit_of(const fuzz_op *op)
{
    return (size_t)(op->count < 128 ? op->count : 8 * op->count);
}

/* The target's next operation; false at the end. */
bool fuzz_next(fuzz_program *program, fuzz_op *op);

fuzz_op_kind fuzz_kind_of(fuzz_target target, uint8_t opcode);

/* Copies an input without what the target ignores, and returns the new size. */
size_t fuzz_tidy(fuzz_target target, const uint8_t *data, size_t size,
                 uint8_t tidy[FUZZ_MAX_INPUT_SIZE]);

/* A size in bytes. `measured` is the value of a base that depends on the heap. */
size_t fuzz_size_in_bytes(fuzz_size size, size_t measured);

/* "p3 = alloc(24)" and so on. */
void fuzz_describe(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY]);
void fuzz_describe_setup(const fuzz_program *program, char text[FUZZ_TEXT_CAPACITY]);

/* Prints the setup and every step, a numbered line each. Runs nothing. */
void fuzz_print_listing(FILE *out, fuzz_target target, const uint8_t *data, size_t size);

#endif
