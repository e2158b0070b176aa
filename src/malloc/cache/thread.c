#include "malloc/cache/thread.h"

#include "os/pages.h"

#include <pthread.h>

/* The C library frees a few blocks in a thread after its destructors have run.
 * If those were its first calls, a cache made for them would never be returned. */
enum { FREES_THAT_EARN_A_CACHE = 64 };

CM_THREAD_LOCAL cm_thread cm_this_thread;

/* For threads without a cache, and the head of the list of all caches. */
static CM_GLOBAL cm_cache shared_cache;

static CM_GLOBAL struct {
    cm_lock lock;
    cm_cache *unused;
    size_t caches_in_use;
    uint64_t caches_issued;
    pthread_key_t end_hook;
    bool has_end_hook;
} registry;

static void on_thread_end(void *unused)
{
    (void)unused;
    cm_thread_end();
}

static cm_cache *unused_or_new_cache(void)
{
    cm_cache *cache = registry.unused;
    if (cache != NULL) {
        registry.unused = cache->next_unused;
        return cache;
    }
    cache = cm_os_map_fenced(cm_whole_pages(sizeof *cache));
    if (cache != NULL) {
        cache->next = shared_cache.next;
        shared_cache.next = cache;
    }
    return cache;
}

static cm_cache *issue_cache(void)
{
    cm_lock_acquire(&registry.lock);
    if (!registry.has_end_hook)
        registry.has_end_hook = pthread_key_create(&registry.end_hook, on_thread_end) == 0;
    cm_cache *cache = registry.has_end_hook ? unused_or_new_cache() : NULL;
    if (cache != NULL) {
        cache->arena = cm_arena_join();
        cache->random_counter = ++registry.caches_issued << 40;
        registry.caches_in_use++;
    }
    cm_lock_release(&registry.lock);
    return cache;
}

static void begin_thread(cm_thread *thread)
{
    thread->cache = issue_cache();
    if (thread->cache == NULL)
        return;
    const cm_options *options = CM_OPTIONS;
    bool watched = options->profile != CM_PROFILE_DEFAULT || options->limit != 0;
    if (!watched && !options->shuffle && options->fail_rate == 0)
        thread->fast_alloc_sizes = CM_SMALL_SIZES;
    if (!watched && !options->check_pairing)
        thread->fast_free_sizes = CM_SMALL_SIZES;
    /* This may allocate, which by now works. */
    pthread_setspecific(registry.end_hook, thread->cache);
}

cm_cache *cm_thread_enter(bool allocating)
{
    cm_thread *thread = &cm_this_thread;
    if (CM_UNLIKELY(thread->cache == NULL)) {
        cm_settings_require();
        if (!thread->ended && (allocating || ++thread->cacheless_frees > FREES_THAT_EARN_A_CACHE))
            begin_thread(thread);
    }
    cm_cache *cache = thread->cache != NULL ? thread->cache : &shared_cache;
    thread->in_slow_path = true;
    cm_lock_acquire(&cache->lock);
    if (CM_UNLIKELY(cache->arena == NULL))
        cache->arena = cm_arenas;
    return cache;
}

void cm_thread_leave(cm_cache *cache)
{
    cm_lock_release(&cache->lock);
    cm_this_thread.in_slow_path = false;
}

void cm_thread_end(void)
{
    cm_cache *cache = cm_this_thread.cache;
    if (cache == NULL)
        return;
    cm_cache_flush(&(cm_call){.name = "thread exit", .cache = cm_thread_enter(false)});
    cm_thread_leave(cache);
    cm_this_thread = (cm_thread){.ended = true};

    cm_lock_acquire(&registry.lock);
    cache->arena->threads--;
    cache->next_unused = registry.unused;
    registry.unused = cache;
    registry.caches_in_use--;
    cm_lock_release(&registry.lock);
}

void cm_threads_lock(void)
{
    cm_lock_acquire(&registry.lock);
    for (cm_cache *cache = &shared_cache; cache != NULL; cache = cache->next)
        cm_lock_acquire(&cache->lock);
}

void cm_threads_unlock(void)
{
    for (cm_cache *cache = &shared_cache; cache != NULL; cache = cache->next)
        cm_lock_release(&cache->lock);
    cm_lock_release(&registry.lock);
}

cm_cache *cm_first_cache(void)
{
    return &shared_cache;
}

bool cm_other_threads_have_caches(void)
{
    return registry.caches_in_use > (cm_this_thread.cache != NULL);
}
