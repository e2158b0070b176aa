/* One call into the layer that left the fast path, and how it reports faults. */
#ifndef COALMINE_MALLOC_STATE_CALL_H
#define COALMINE_MALLOC_STATE_CALL_H

#include "heap/block.h"
#include "malloc/state/locks.h"
#include "report/report.h"

/* Which family of calls made a block. It is sealed into the header. */
typedef enum cm_origin {
    CM_FROM_MALLOC,
    CM_FROM_NEW,
    CM_FROM_NEW_ARRAY,
    CM_FROM_DEBUG, /* The block is the frame around a debug block. */
    CM_FROM_ANY,   /* For a release that may not be held to a family. */
} cm_origin;

#define CM_SIZE_UNSTATED SIZE_MAX

typedef struct cm_call {
    const char *name;
    cm_origin origin;
    cm_stack_id stack;      /* Under debug and guard, and for a sampled block. */
    uintptr_t caller;       /* Where a call that frees returns to. */
    size_t lane;            /* Held for the length of the call. */
    struct cm_arena *arena; /* Where new blocks go. */
    struct cm_cache *cache; /* NULL in a call that is re-entered. */
} cm_call;

typedef struct cm_request {
    size_t size;
    size_t alignment; /* A power of two, or 0 if the program asked for none. */
    bool zeroed;
} cm_request;

typedef enum cm_block_kind { CM_PLAIN_BLOCK, CM_DEBUG_BLOCK, CM_MAPPED_BLOCK } cm_block_kind;

/* A block that was found live and intact. */
typedef struct cm_claim {
    cm_block_kind kind;
    char *block;
    size_t size;
    cm_origin origin;
    cm_stack_id allocated_by;
    char *frame;     /* For a debug block, the plain one around it. */
    uint64_t header; /* Of the plain block, as it was found. */
} cm_claim;

/* As the leak search needs it. */
typedef struct cm_live_block {
    const char *bytes;
    size_t size;
    cm_stack_id allocated_by; /* 0 if no stack was kept. */
} cm_live_block;

static inline cm_origin cm_origin_of(cm_facts facts)
{
    return (cm_origin)((facts & CM_ORIGIN_BITS) >> CM_ORIGIN_SHIFT);
}

static inline size_t cm_alignment_of(const cm_request *request)
{
    return request->alignment > CM_GRANULE ? request->alignment : CM_GRANULE;
}

/* Unwinding may take the loader's lock, under which a program may allocate. So a stack is captured
 * before any lock of ours is taken. */
static inline void cm_call_capture_stack(cm_call *call)
{
    if (call->stack == 0 && CM_OPTIONS->stack_depth != 0)
        call->stack = cm_stack_capture(CM_OPTIONS->stack_depth);
}

/* Reports a fault. True if the program is to go on; otherwise it returns only from the report of a
 * signal. The caller holds no lock but its lane or everything, and the cache is consistent, since a
 * handler of SIGABRT may allocate. */
bool cm_call_fail(const cm_call *call, cm_report *report);

/* Reports a pointer that is in no region and no mapping of ours. */
void cm_call_fail_on_foreign(const cm_call *call, const void *pointer, cm_purpose purpose);

size_t cm_faults_reported(void);

/* The faults of a pointer that is no block, and of one that is freed. */
static inline cm_misuse cm_misuse_if_invalid(cm_purpose purpose)
{
    return purpose == CM_TO_FREE ? CM_MISUSE_INVALID_FREE : CM_MISUSE_INVALID_POINTER;
}

static inline cm_misuse cm_misuse_if_freed(cm_purpose purpose)
{
    return purpose == CM_TO_FREE ? CM_MISUSE_DOUBLE_FREE : CM_MISUSE_USE_AFTER_FREE;
}

#endif
