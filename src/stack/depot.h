/* Call stacks, captured without frame pointers and stored once each. Safe in any thread, in a
 * signal handler and across fork: no lock, no call to malloc, no system call but mmap, munmap and
 * futex. */
#ifndef COALMINE_STACK_DEPOT_H
#define COALMINE_STACK_DEPOT_H

#include "stack/module_log.h"

/* Stands for the frames and the thread that ran them. 0 means no stack. */
typedef uint32_t cm_stack_id;

/* A stack for which there was no room. */
#define CM_STACK_LOST UINT32_MAX

typedef struct cm_stack {
    const cm_frame *frames; /* Innermost first. */
    size_t count;
    uint32_t thread;  /* 0 if it is not known. */
    cm_stack_id site; /* The same for these frames in every thread. */
    bool exempt;      /* See cm_stack_exempt. */
} cm_stack;

/* Up to `depth` of the caller's frames, without the allocator's own. Before glibc 2.35, the first
 * frame in a plugin takes the loader's lock. */
cm_stack_id cm_stack_capture(unsigned depth);

/* Has no frames if `id` is 0, lost or overwritten. */
cm_stack cm_stack_of(cm_stack_id id);

/* What is counted for all stacks that agree in their innermost CM_SITE_FRAMES. Threads may lose
 * each other's updates of `requests`. */
enum { CM_SITE_FRAMES = 6 };

typedef struct cm_site_tally {
    uint64_t requests;
    uint32_t guarded; /* Live blocks. */
    uint32_t name;    /* The same in every run of the same files, and never 0. */
} cm_site_tally;

/* For an id that cm_stack_capture gave. All stacks without frames share one, whose name is 0. */
cm_site_tally *cm_tally_of(cm_stack_id id);

/* Marks the stacks that this thread captures, for as long as its changes add up to more than 0. */
void cm_stack_exempt(int change);

/* How many captures have given CM_STACK_LOST. */
size_t cm_stacks_lost(void);

/* The memory that holds the stacks. */
void cm_stack_own_memory(void (*visit)(const void *start, size_t size, void *context),
                         void *context);

#endif
