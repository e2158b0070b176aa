/* What an allocation log says, whichever format it came in. */
#ifndef COALMINE_TRACE_EVENT_H
#define COALMINE_TRACE_EVENT_H

#include <stdbool.h>
#include <stdint.h>

typedef enum cm_trace_kind {
    CM_TRACE_ALLOC,   /* `size` bytes at `address`, which is 0 if the call failed. */
    CM_TRACE_FREE,    /* Of `address`, which may be 0. */
    CM_TRACE_REALLOC, /* As ALLOC; `old_address` is the argument. */
    /* A realloc of `old_address` has begun. Until the same thread's REALLOC,
     * another thread may be given that address. If none follows, it crashed. */
    CM_TRACE_REALLOC_BEGIN,
    CM_TRACE_UNSEEN, /* A block of `size` bytes was allocated, but the log does not say where. */
    CM_TRACE_GROW,   /* The heap got `size` bytes at `address`... */
    CM_TRACE_SHRINK, /* ...or gave them back. */
    /* The logging tool found the fault `text` at `address`; in the block of `size` bytes at
     * `old_address`, unless that is 0. */
    CM_TRACE_FAULT,
    CM_TRACE_START,    /* The process runs the program `text` on an empty heap. */
    CM_TRACE_FORK,     /* The process is a new copy of `parent`. */
    CM_TRACE_EXIT,     /* The process has ended. */
    CM_TRACE_SNAPSHOT, /* The process is a list of the blocks that some heap had at one moment. */
    CM_TRACE_GEOMETRY, /* The process's heap has `geometry`. */
    /* These three hold for all processes. */
    CM_TRACE_MODULE, /* `text` is the build id or "-" and a digest, a space, and the path of module
                        `id`. */
    CM_TRACE_STACK,  /* Stack `id` is the `size` `frames`, innermost first. */
    CM_TRACE_OWNER   /* `owner` is called `text`. */
} cm_trace_kind;

/* Which function an ALLOC or a FREE went through. */
typedef enum cm_trace_call {
    CM_CALL_PLAIN, /* malloc, free */
    CM_CALL_CALLOC,
    CM_CALL_ALIGNED,
    CM_CALL_OPERATOR /* new, delete */
} cm_trace_call;

/* A return address as its module's file gives it; in module 0, as the process had it. */
typedef struct cm_trace_frame {
    uint32_t module;
    uint64_t offset;
} cm_trace_frame;

enum { CM_TRACE_MAX_FRAMES = 256 };

/* A cm_geometry, of any machine. */
typedef struct cm_trace_geometry {
    uint32_t granule; /* 0 if nothing is known. */
    uint32_t front;
    uint32_t segment_granules;
    uint32_t state;
    uint32_t quarantine;
} cm_trace_geometry;

typedef struct cm_trace_event {
    cm_trace_kind kind;
    cm_trace_call call;
    uint32_t process;
    uint32_t thread;
    uint32_t parent;
    uint32_t id; /* For a request, that of its stack; or 0. */
    /* The log does not say whether `thread` is a thread or a forked process. */
    bool thread_may_be_process;
    /* The addresses are labels: they identify blocks but do not place them. */
    bool unplaced;
    /* A call may free a block whose allocation the log does not show, and is then excused.
     * A fault counts only if it takes back the excuse of the latest such call. */
    bool doubtful;
    uint64_t address;
    uint64_t old_address;
    uint64_t size;
    uint64_t alignment; /* 0 unless one was asked for. */
    uint64_t line;      /* Counted from 1; 0 if it was not read from a file. */
    uint64_t owner;     /* 0 if the block has none. */
    union {             /* These last only as long as the event. */
        const char *text;
        const cm_trace_frame *frames;
        const cm_trace_geometry *geometry;
    };
} cm_trace_event;

/* Returns NULL to go on, or the reason to stop. */
typedef const char *cm_trace_sink(const cm_trace_event *event, void *context);

#endif
