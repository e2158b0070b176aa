/* Gives each thread a cache and a lane, and takes them back when the thread ends. */
#ifndef COALMINE_MALLOC_CACHE_THREAD_H
#define COALMINE_MALLOC_CACHE_THREAD_H

#include "malloc/cache/cache.h"

/* All zeros until the thread's first call, which therefore takes the slow path. */
typedef struct cm_thread {
    cm_cache *cache;
    /* The fast path serves sizes below these. They are 0 during a slow call, which a signal
     * handler may interrupt, and where an option needs to see every call. So the fast path never
     * looks at locks. */
    size_t fast_alloc_sizes;
    size_t fast_free_sizes;
    ptrdiff_t requests_until_sample;
    uint64_t random_counter;
    struct cm_tenancy *tenancy;
    unsigned cacheless_frees;
    bool ended;
} cm_thread;

extern CM_HIDDEN CM_THREAD_LOCAL cm_thread cm_this_thread;

/* Gets the thread ready for a call. It holds no lock. */
void cm_thread_prepare(bool allocating);

/* Takes the thread's lane, and fills in the call's lane, arena and cache: shared ones, if the
 * thread has none. */
void cm_thread_enter(cm_call *call);
void cm_thread_leave(const cm_call *call);

/* Starts the thread's random choices anew, as the child of a fork must. */
void cm_thread_draw_afresh(void);

/* Returns this thread's cache. It runs by itself when the thread ends. */
void cm_thread_end(void);

/* The rest need the registry's lock. */

/* The cache after `cache` (the first, after NULL) of those in use. `*place` keeps the position. */
const cm_cache *cm_next_cache(const cm_cache *cache, const struct cm_tenancy **place);
bool cm_other_threads_have_caches(void);
void cm_threads_own_memory(cm_memory_visitor *visit, void *context);

/* In the child of a fork. The caches of the threads that vanished stay as they are, since one may
 * have been halfway through the fast path. */
void cm_threads_disown_others(void);

#endif
