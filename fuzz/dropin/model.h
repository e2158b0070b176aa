/* What the malloc layer promises about blocks. Caches and shuffling make its addresses
 * unpredictable, so the model holds each result to rules instead of predicting it. */
#ifndef COALMINE_FUZZ_DROPIN_MODEL_H
#define COALMINE_FUZZ_DROPIN_MODEL_H

#include "malloc/api/info.h"
#include "malloc/state/call.h"
#include "malloc/state/locks.h"
#include "program/finding.h"

enum { DROPIN_MAX_BLOCKS = 1024, DROPIN_LARGEST_SMALL = 1047, DROPIN_LARGE_BLOCK = 1 << 20 };

typedef enum dropin_state {
    DROPIN_LIVE,
    DROPIN_IN_CALL, /* Some thread has handed it to the layer, and awaits the answer. */
    DROPIN_FREED,
    DROPIN_SPOILED, /* Written after its free; that must be reported before it is reused. */
    DROPIN_RETIRED  /* It has been reported, and is never reused. */
} dropin_state;

typedef struct dropin_block {
    char *bytes;
    size_t size;
    size_t footprint; /* At least what it weighs in a quarantine. */
    dropin_state state;
    cm_origin family;
    bool mapped;
    bool guarded;
    bool unfenced;   /* For want of mappings and markers, it has only its canaries. */
    bool breached;   /* A closed page was opened for the program to go on. */
    bool has_habits; /* Then its contents may be out of reach. */
    unsigned pattern;
    size_t allocated_in; /* Steps. */
    size_t freed_in;
    size_t freed_as; /* The value of `frees` after its own. */
    char *spoiled_byte;
    uintptr_t unwritten_word; /* What a debug block began with; otherwise 0. */
    struct {
        struct dropin_block *to;
        const char *covered; /* What the pointer replaces. */
    } links[2];
    bool ignored;
    bool reached;
    bool referenced;
} dropin_block;

typedef enum dropin_notice {
    DROPIN_THINNED_OUT,
    DROPIN_FOCUS_MISSED,
    DROPIN_YIELDED_TO_LOCKS,
    DROPIN_NO_LEAKS,
    DROPIN_IN_HANDLER,
    DROPIN_IDLE_OPTION,
    DROPIN_FOR_A_QUIRK,
    DROPIN_NOTICES
} dropin_notice;

typedef struct dropin_model {
    bool calls_overlap;   /* Then the rules that count calls or bytes do not apply. */
    bool has_lost_blocks; /* To threads that a fork has left behind. */
    size_t step;
    size_t live_bytes;
    size_t frees;
    size_t flushed_frees; /* Blocks freed up to here may have left the quarantine. */
    size_t refusals_seen;
    size_t made;
    size_t made_before_step;
    size_t kept_by_reports; /* Bytes of pages. */
    bool makes_calls_fail;
    bool has_many_callers; /* Or threads. Then the layer may have forgotten one. */
    bool has_habits;
    bool focus_was_asked; /* Some call was made at the site, which may not have got to a block. */
    bool focus_was_met;
    size_t faults;
    size_t notices[DROPIN_NOTICES];
    const char *due_notice; /* Words of the one for a quirk of the process, if it is due. */
    dropin_block *slots[FUZZ_SLOTS];
    size_t count;
    dropin_block blocks[DROPIN_MAX_BLOCKS + 2 * FUZZ_THREADS]; /* Calls under way may add one. */
} dropin_model;

extern dropin_model dropin;

/* ---- blocks.c ---- */
dropin_block *dropin_live_block(unsigned slot);
dropin_block *dropin_live_block_around(const char *address);
bool dropin_has_room(void);
size_t dropin_spoiled_count(void);

/* For a block in a region. Under debug that is the frame, which has the block in it. */
char *dropin_plain_block_of(const dropin_block *block);

/* Checks a new block, of which the first `kept` bytes were moved there, and fills it. */
dropin_block *dropin_adopt(char *bytes, size_t size, size_t alignment, size_t kept);
void dropin_note_free(dropin_block *block);

/* Whether the first `size` bytes at `bytes` are what was written into `block`. */
void dropin_expect_contents(const char *check, const dropin_block *block, const char *bytes,
                            size_t size);
void dropin_expect_all_contents(void);
void dropin_expect_zeros(const char *bytes, size_t size);

/* How many of a freed block's first bytes are surely wiped, and watched. */
size_t dropin_wiped_size(const dropin_block *block);

/* ---- holds.c ---- */

/* Whether the quarantine must still hold a freed block. */
bool dropin_is_held(const dropin_block *block);
void dropin_note_flush(void);

/* For how many frees a bin holds a block of so many granules. */
size_t dropin_hold_of_bin(size_t length);

/* With `shuffle`, a bin hands out any of its oldest so many. */
enum { DROPIN_SHUFFLE_CHOICES = 8 };

/* Looks up some blocks. The layer must know the live ones, and those that are held as freed. */
void dropin_expect_bounds(void);

/* ---- idle.c ---- */
void dropin_expect_idle_counted(void);
void dropin_expect_idle_bounded(void);
void dropin_trim(void);

/* ---- notices.c ---- */
void dropin_expect_notices_at_exit(const char *output);

/* ---- reports.c ---- */
typedef struct dropin_fault {
    cm_misuse kind;
    cm_misuse other_kind;      /* Also right; the same as `kind` if only that is. */
    const void *address;       /* NULL: any. */
    const dropin_block *block; /* NULL: any or none. */
    const char *hint;          /* Words that it must have; NULL for any or none. */
} dropin_fault;

/* Every call is followed by one of these. All of them accept reports of spoiled blocks. */
void dropin_expect_no_fault(void);
void dropin_expect_fault(dropin_fault fault);
/* After a check of the whole heap, which reports spoiled blocks and leaves them so. */
void dropin_expect_survey(bool complete, const dropin_fault *fault);

/* Whether this thread's call has refused the pointer, as one that is not live. */
bool dropin_take_refusal_of(const void *pointer, bool being_resized);
/* Of this thread's call, until it is settled; or NULL. */
const cm_report *dropin_first_report(void);
bool dropin_has_report_of(cm_misuse kind);
void dropin_forget_reports(void);

/* ---- calls.c ---- */
size_t dropin_size_of(const fuzz_op *op);
bool dropin_allocate(const fuzz_op *op);
void dropin_free(dropin_block *block, unsigned variant);
void dropin_realloc(const fuzz_op *op);
void dropin_query(dropin_block *block);

/* ---- misuse.c ---- */
void dropin_misuse(const fuzz_op *op);

/* ---- crashes.c ---- */
void dropin_crash(const fuzz_op *op);
void dropin_crash_oddly(const fuzz_op *op);

/* ---- damage.c ---- */
void dropin_overrun(const fuzz_op *op);
void dropin_damage_freed_header(const fuzz_op *op);
void dropin_damage_index(const fuzz_op *op);

/* ---- interruptions.c ---- */
void dropin_interrupt(const fuzz_op *op);
void dropin_fail_fatally(const fuzz_op *op);

/* ---- crowds.c ---- */
void dropin_crowd_of_blocks(const fuzz_op *op);
void dropin_crowd_of_threads(const fuzz_op *op);

/* ---- ledgers.c ---- */
void dropin_audit(void);
void dropin_expect_fast_path(void);

/* ---- guards.c ---- */
bool dropin_is_in_focus(void);
void dropin_expect_budget_kept(const dropin_block *newest);
void dropin_expect_guards(const dropin_block *block, size_t alignment);
void dropin_expect_moved(const dropin_block *old, const dropin_block *resized);

/* ---- habits.c ---- */
void dropin_change_pages(const fuzz_op *op);
void dropin_undo_habits(char *bytes, size_t size);
void dropin_expect_no_habits(const char *bytes, size_t size);

/* ---- leaks.c ---- */
void dropin_link(const fuzz_op *op);
void dropin_exit_process(void);

/* ---- totals.c ---- */
void dropin_expect_totals(void);
void dropin_expect_nothing_lost(void);

/* ---- steps.c ---- */
void dropin_start(const fuzz_program *program);
void dropin_begin_step(size_t number);
void dropin_perform(const fuzz_op *op);
void dropin_free_many(size_t stride, size_t phase);
void dropin_exit_thread(void);
void dropin_allocate_in_fork_handler(void);

/* Once every block is freed and every thread has ended. */
void dropin_check_at_end(void);

#endif
