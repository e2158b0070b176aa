/* Gives each thread a cache, and takes it back when the thread ends. */
#ifndef COALMINE_MALLOC_CACHE_THREAD_H
#define COALMINE_MALLOC_CACHE_THREAD_H

#include "malloc/cache/cache.h"

/* All zeros until the thread's first call, which therefore takes the slow path. */
typedef struct cm_thread {
    cm_cache *cache;
    /* The fast path serves sizes below these. An option that needs to see every
     * call sets them to 0, so the fast path never looks at options. */
    size_t fast_alloc_sizes;
    size_t fast_free_sizes;
    ptrdiff_t requests_until_sample;
    unsigned cacheless_frees;
    bool ended;
    bool in_slow_path;
} cm_thread;

extern CM_HIDDEN CM_THREAD_LOCAL cm_thread cm_this_thread;

/* Locks and returns this thread's cache, or a shared one if it has none. */
cm_cache *cm_thread_enter(bool allocating);
void cm_thread_leave(cm_cache *cache);

/* Returns this thread's cache. It runs by itself when the thread ends. */
void cm_thread_end(void);

/* Locks the registry and every cache. No thread can then be in the slow path. */
void cm_threads_lock(void);
void cm_threads_unlock(void);

/* These need cm_threads_lock. The first cache leads to all others. */
cm_cache *cm_first_cache(void);
bool cm_other_threads_have_caches(void);

#endif
