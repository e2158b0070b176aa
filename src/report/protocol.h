/* What passes between a reporting process and `coalmine run`.
 *
 * A connection lasts for one report, on a SOCK_SEQPACKET socket in the abstract namespace. Anyone
 * can find the socket, or take its name once it is free, so each side proves itself with a secret
 * from the `supervisor` option. The reporter sends a cm_run_greeting and gets the other secret,
 * with the supervisor's stderr attached. Then a cm_code_place is answered by a cm_source_places,
 * and a cm_run_finding by one byte: whether to print it. Requests are told apart by their size.
 * The supervisor serves one connection at a time, which keeps reports apart. */
#ifndef COALMINE_REPORT_PROTOCOL_H
#define COALMINE_REPORT_PROTOCOL_H

#include "stack/identity.h"

#include <stdatomic.h>
#include <stddef.h>
#include <string.h>

enum {
    CM_RUN_PROTOCOL = 3,
    CM_MAX_INLINED_CALLS = 12,
    CM_FINDING_FRAMES = 40, /* With inlined calls, the C++ library alone can take over 16. */
    CM_HEADLINE_CAPACITY = 160,
    CM_MAILBOX_SLOTS = 64,
};

/* The status for leaks, as with LeakSanitizer. */
enum { CM_EXIT_LEAKS = 23 };

typedef struct cm_run_secret {
    char digits[32];
} cm_run_secret;

/* The `supervisor` option is these bytes. */
typedef struct cm_run_address {
    cm_run_secret of_reporter;
    cm_run_secret of_supervisor;
    char socket[5];   /* As the kernel names one. */
    char mailbox[40]; /* A path, which ends the string. */
} cm_run_address;

typedef enum cm_run_event {
    CM_EVENT_OF_REPORT,
    CM_EVENT_OF_LEAK_SEARCH,
    CM_EVENT_OF_FAILED_SEARCH,
} cm_run_event;

typedef struct cm_run_greeting {
    uint32_t protocol;
    uint32_t event;
    cm_run_secret secret;
} cm_run_greeting;

typedef struct cm_code_place {
    uint64_t offset; /* An address as the ELF file gives it. */
    cm_identity identity;
    char module[4096];
} cm_code_place;

/* A string is empty where nothing is known. */
typedef struct cm_source_place {
    char function[512];
    char file[1024];
    uint32_t line;
} cm_source_place;

/* The innermost function first, then those it was inlined into. Only those are sent. */
typedef struct cm_source_places {
    uint32_t count;
    cm_source_place places[CM_MAX_INLINED_CALLS];
} cm_source_places;

typedef struct cm_finding_frame {
    cm_source_place source;
    char module[256]; /* Without its folder. */
    uint64_t offset;
} cm_finding_frame;

typedef struct cm_run_finding {
    uint64_t signature; /* Equal for the same kind at the same places in the source. */
    uint32_t kind;      /* A cm_misuse. */
    uint32_t suppressed;
    uint32_t process;
    uint32_t frame_count;
    char headline[CM_HEADLINE_CAPACITY];
    char command[1024];
    cm_finding_frame frames[CM_FINDING_FRAMES]; /* Of the stack that is most to blame. */
} cm_run_finding;

/* Only the frames that it has are sent. */
static inline size_t cm_run_finding_size(const cm_run_finding *finding)
{
    return offsetof(cm_run_finding, frames) + finding->frame_count * sizeof(cm_finding_frame);
}
_Static_assert((sizeof(cm_code_place) - offsetof(cm_run_finding, frames)) %
                       sizeof(cm_finding_frame) !=
                   0,
               "no finding has the size of a place");

/* A process may be killed for trying to connect, or be unable to. So it first leaves its report's
 * headline in memory that it has shared with the supervisor since start-up. */
typedef enum cm_letter_state {
    CM_LETTER_FREE,
    CM_LETTER_BEGUN,
    CM_LETTER_POSTED,  /* Its writer is trying to connect, or died of it. */
    CM_LETTER_PRINTED, /* Its writer could not connect, and printed the report by itself. */
    CM_LETTER_STATES
} cm_letter_state;

typedef struct cm_letter {
    atomic_uint stamp; /* Only rises. The state is its remainder by CM_LETTER_STATES. */
    uint32_t kind;
    char program[64];
    char headline[CM_HEADLINE_CAPACITY];
} cm_letter;

typedef struct cm_mailbox {
    cm_run_secret secret;    /* The reporter's, while the supervisor reads the letters. */
    atomic_bool any_checked; /* Some program has matched `only`. */
    cm_letter letters[CM_MAILBOX_SLOTS];
} cm_mailbox;

/* Fills one of the strings above with as much as fits. */
static inline void cm_set_string(char *field, const char *string, size_t capacity)
{
    size_t length = strlen(string) < capacity ? strlen(string) : capacity - 1;
    memcpy(field, string, length);
    field[length] = '\0';
}

/* Moves a letter on to the next stamp that means `state`, unless someone else has moved it. */
static inline bool cm_letter_advance(cm_letter *letter, unsigned *stamp, cm_letter_state state)
{
    unsigned expected = *stamp;
    *stamp += ((unsigned)state - *stamp) % CM_LETTER_STATES;
    return atomic_compare_exchange_strong(&letter->stamp, &expected, *stamp);
}

#endif
