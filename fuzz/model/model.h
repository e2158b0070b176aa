/* The shadow model: what coalmine.h promises, done with linked lists.
 *
 * It is written from that header alone, shares no code with src/, and never
 * touches the heap's memory. Addresses are offsets into the arena; 0 is NULL. */
#ifndef COALMINE_FUZZ_MODEL_MODEL_H
#define COALMINE_FUZZ_MODEL_MODEL_H

#include "model/free_list.h"

enum {
    MODEL_ARENA_SIZE = 1 << 20,
    MODEL_MAX_QUARANTINE = 64,
    MODEL_LOG_CAPACITY = MODEL_MAX_BLOCKS + 100,
};

typedef struct model_block {
    size_t start; /* Of its first granule. */
    size_t front; /* From there to its pointer. */
    size_t extent;
    size_t size;
    size_t region;
    uintptr_t owner;
    cm_zone_state state; /* Live, quarantined or retired. */
    bool marked;
    bool size_lost;        /* It was retired with a header beyond repair. */
    unsigned pattern;      /* What the runner wrote into it. */
    size_t header_changes; /* How many bytes of the header are wrong... */
    size_t header_change;  /* ...and the first of them. */
    bool owner_changed;
    size_t body_change; /* The first wrong byte of its tail or its wipe, or 0. */
    struct model_block *next;
} model_block;

/* A fault, an event or a finalised block. Where the header allows a range of
 * answers, the slack is how far above `address` or below `size` it reaches. */
typedef struct model_note {
    int kind;
    size_t address; /* For an event, the old block. */
    size_t block;
    size_t size;
    size_t address_slack;
    size_t size_slack;
    uintptr_t owner;
    size_t alignment;
} model_note;

typedef struct model_log {
    size_t count;
    model_note notes[MODEL_LOG_CAPACITY];
} model_log;

typedef struct model {
    free_list free;
    model_block *blocks; /* In address order. */
    size_t block_count;
    size_t usable;
    size_t used;
    size_t peak_used;
    size_t failed_requests;

    size_t front;
    size_t wipe_limit;
    uintptr_t next_owner; /* What the owner callback would say now. */
    size_t owners_asked;

    cm_fit fit;
    model_score *score;
    bool (*grow)(void); /* True if it called model_add_granules. May be NULL. */

    size_t quarantine_capacity;
    size_t quarantined;
    model_block *quarantine[MODEL_MAX_QUARANTINE]; /* Oldest first. */

    /* What the calls since the logs were emptied must have caused. */
    model_log faults;
    model_log events;
    model_log freed;

    model_block *spare;
    size_t nodes_used;
    model_block nodes[MODEL_MAX_BLOCKS];
    /* By the granule of a freed block's header: one more than its size, or 0; and its owner. */
    uint32_t freed_here[MODEL_ARENA_SIZE / CM_GRANULE];
    uintptr_t freed_owner[(MODEL_ARENA_SIZE + CM_OWNER_SIZE) / CM_GRANULE];
    /* By byte: the bits of a block that misuse has flipped. */
    uint8_t flipped[MODEL_ARENA_SIZE];
} model;

static inline size_t model_pointer(const model_block *block)
{
    return block->start + block->front;
}

static inline bool model_front_changed(const model_block *block)
{
    return block->header_changes > 0 || block->owner_changed;
}

/* How many of a freed block's first `size` bytes are wiped. */
static inline size_t model_wiped(const model *m, size_t size)
{
    size_t limit = (m->wipe_limit + 7) / 8 * 8;
    return limit != 0 && limit < size ? limit : size;
}

/* ---- calls.c: one function for each call that changes the heap ---- */

void model_init(model *m, const cm_config *config, bool (*grow)(void));
void model_add_granules(model *m, size_t start, size_t length, size_t region);
model_block *model_alloc(model *m, size_t alignment, size_t size);
model_block *model_calloc(model *m, size_t count, size_t size);
model_block *model_realloc(model *m, size_t pointer, size_t alignment, size_t size);
void model_free(model *m, size_t pointer);
void model_flush(model *m);
size_t model_sweep(model *m);

/* ---- faults.c ---- */

/* The block whose granules hold `address`, or NULL. */
model_block *model_block_at(const model *m, size_t address);

/* Checks an argument. Returns its live block, or logs the fault and returns NULL. */
model_block *model_claim(model *m, size_t pointer, bool to_free);

/* A note about `block`, which may be NULL. */
model_note model_note_about(const model_block *block, int kind, size_t address);

/* False if the block is intact; else what the heap must say about it. */
bool model_damage(const model_block *block, model_note *fault);

/* Records that misuse flipped bits of a block, outside the requested bytes if it is live. */
void model_flip(model *m, model_block *block, size_t address, uint8_t mask);

void model_write_log(model_log *log, model_note note);

#endif
