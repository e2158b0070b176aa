/* The queue from recorded processes to `coalmine record`, in memory that they share.
 *
 * It has no lock, so a writer may be stopped, killed or interrupted at any instruction. A writer
 * claims the first free slot, fills it, and commits it. Slots are claimed in order, so an event
 * that was committed before another was begun is read before it. The reader does not wait for a
 * claim that others have passed: it revokes it, and the writer, if it ever goes on, fails to
 * commit and tries again. Until then it may still write there, so the slot sits out. */
#ifndef COALMINE_RECORD_RING_H
#define COALMINE_RECORD_RING_H

#include "record/watch/shared_memory.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#define CM_RING_VARIABLE "COALMINE_RECORD"

enum { CM_RING_SLOTS = 1 << 16, CM_RING_TEXT = 24 };

/* A cm_trace_event, without pointers. */
typedef struct cm_ring_event {
    /* For a start or a fork: a number that tells this life of the process from any other. */
    uint64_t address;
    union {
        struct {
            uint64_t size;
            union {
                uint64_t old_address;
                uint64_t alignment;
                uint64_t life; /* For the end of a message; see message.h. */
            };
            uint64_t stack; /* Its key, or 0. */
        };
        char text[CM_RING_TEXT]; /* For a start, a fault or a piece. */
        uint32_t parent;
    };
    uint32_t process;
    uint32_t thread;
    uint8_t kind;
    uint8_t call;
    uint16_t position; /* Of a piece in its message. */
} cm_ring_event;

/* A slot's state is a position in the stream of events, times CM_SLOT_PHASES, plus its phase. */
typedef enum cm_slot_phase {
    CM_SLOT_COMMITTED,
    CM_SLOT_CLAIMED,
    CM_SLOT_REVOKED,
    CM_SLOT_RETURNED, /* Revoked, and its writer knows. */
    CM_SLOT_PHASES
} cm_slot_phase;

typedef struct cm_ring_slot {
    _Atomic uint64_t state;
    cm_ring_event event;
} cm_ring_slot;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): each side has its own cache line. */
typedef struct cm_ring {
    cm_secret proof;
    uint32_t stack_depth; /* 0 for no stacks. */
    atomic_bool closed;   /* Nobody reads any more. */
    /* A robust futex that the reader holds, so the kernel marks it when the reader dies. */
    _Atomic uint32_t reader;
    /* Positions start at CM_RING_SLOTS, so that a zeroed slot is one of the lap before. */
    _Alignas(64) _Atomic uint64_t claimed; /* All before this are; it may lag. */
    _Alignas(64) _Atomic uint64_t read;
    _Alignas(64) cm_ring_slot slots[CM_RING_SLOTS];
} cm_ring;

/* Waits only for the reader, if the ring is full. Keeps errno. */
void cm_ring_put(cm_ring *ring, const cm_ring_event *event);

/* Makes the calling thread the reader of a zeroed ring. It can hold no other robust futex. */
void cm_ring_open(cm_ring *ring);

/* Takes up to `capacity` events, and returns how many. Closes a ring whose slots all sit out. */
size_t cm_ring_take(cm_ring *ring, cm_ring_event *events, size_t capacity);

#endif
