#include "malloc/cache/thread.h"

#include "malloc/state/random.h"
#include "malloc/state/records.h"
#include "os/pages.h"
#include "os/process.h"

#include <pthread.h>

enum {
    /* The C library frees a few blocks in a thread after its destructors have run. */
    FREES_THAT_EARN_A_CACHE = 64,
    /* Unused caches beyond these give their pages back. */
    WARM_CACHES = 16,
    BUCKETS = 256,
};

/* A cache, and who has it. */
typedef struct cm_tenancy {
    cm_cache *cache;
    size_t lane;
    cm_arena *arena;
    uintptr_t thread; /* Its identity; 0 once it has vanished in a fork. */
    size_t bucket;
    struct cm_tenancy *next; /* In the bucket, or among the unused. */
} cm_tenancy;

CM_THREAD_LOCAL cm_thread cm_this_thread;

/* For threads without a cache. Lane 0 guards it. */
static CM_GLOBAL cm_cache shared_cache;

static CM_GLOBAL struct {
    cm_records tenancies;
    cm_records caches;
    cm_tenancy *buckets[BUCKETS];
    cm_tenancy *unused;
    size_t in_use;
    uint64_t issued;
    pthread_key_t end_hook;
    bool has_end_hook;
} registry;

static size_t cache_size(void)
{
    return cm_whole_pages(sizeof(cm_cache));
}

static void on_thread_end(void *unused)
{
    (void)unused;
    cm_thread_end();
}

/* ---- The registry ---- */

static cm_tenancy *unused_or_new_tenancy(void)
{
    if (registry.unused == NULL)
        registry.unused = cm_records_add(&registry.tenancies, sizeof(cm_tenancy));
    cm_tenancy *tenancy = registry.unused;
    if (tenancy != NULL && tenancy->cache == NULL)
        tenancy->cache = cm_records_add(&registry.caches, cache_size());
    if (tenancy == NULL || tenancy->cache == NULL)
        return NULL;
    registry.unused = tenancy->next;
    return tenancy;
}

/* A thread whose first call comes in the last round of destructors is never heard to end. But
 * when its identity is seen again, it has, and the newcomer inherits its cache. */
static cm_tenancy *find_or_make_tenancy(uintptr_t thread)
{
    size_t bucket = cm_mix(thread) % BUCKETS;
    cm_tenancy *tenancy = registry.buckets[bucket];
    while (tenancy != NULL && tenancy->thread != thread)
        tenancy = tenancy->next;
    if (tenancy == NULL && (tenancy = unused_or_new_tenancy()) != NULL) {
        size_t lane = cm_lane_join();
        *tenancy = (cm_tenancy){.cache = tenancy->cache,
                                .lane = lane,
                                .arena = &cm_arenas[lane % CM_SETTINGS->arena_limit],
                                .thread = thread,
                                .bucket = bucket,
                                .next = registry.buckets[bucket]};
        registry.buckets[bucket] = tenancy;
        registry.in_use++;
    }
    return tenancy;
}

static void end_tenancy(cm_tenancy *tenancy)
{
    cm_tenancy **link = &registry.buckets[tenancy->bucket];
    while (*link != tenancy)
        link = &(*link)->next;
    *link = tenancy->next;
    cm_lane_leave(tenancy->lane);
    tenancy->next = registry.unused;
    registry.unused = tenancy;
    if (registry.caches.count - --registry.in_use > WARM_CACHES)
        cm_os_discard((char *)tenancy->cache, cache_size());
}

const cm_cache *cm_next_cache(const cm_cache *cache, const cm_tenancy **place)
{
    cm_assert_locked(CM_REGISTRY_LOCK);
    if (cache == NULL)
        return &shared_cache;
    size_t bucket = cache != &shared_cache ? (*place)->bucket + 1 : 0;
    *place = cache != &shared_cache ? (*place)->next : NULL;
    while (*place == NULL && bucket < BUCKETS)
        *place = registry.buckets[bucket++];
    return *place != NULL ? (*place)->cache : NULL;
}

bool cm_other_threads_have_caches(void)
{
    return registry.in_use > (cm_this_thread.cache != NULL);
}

void cm_threads_own_memory(cm_memory_visitor *visit, void *context)
{
    cm_records_own_memory(&registry.tenancies, sizeof(cm_tenancy), visit, context);
    cm_records_own_memory(&registry.caches, cache_size(), visit, context);
}

void cm_threads_disown_others(void)
{
    const cm_tenancy *place = NULL;
    for (const cm_cache *cache = &shared_cache; (cache = cm_next_cache(cache, &place)) != NULL;) {
        if (cache != cm_this_thread.cache)
            ((cm_tenancy *)place)->thread = 0;
    }
}

/* ---- A thread's calls ---- */

void cm_thread_draw_afresh(void)
{
    cm_thread *thread = &cm_this_thread;
    thread->requests_until_sample = 0;
    if (thread->cache != NULL)
        thread->cache->shuffle_state = cm_random(&thread->random_counter);
}

static void begin_thread(cm_thread *thread)
{
    cm_take_lock(CM_REGISTRY_LOCK, 0);
    if (!registry.has_end_hook)
        registry.has_end_hook = pthread_key_create(&registry.end_hook, on_thread_end) == 0;
    if (registry.has_end_hook)
        thread->tenancy = find_or_make_tenancy(cm_os_thread_identity());
    if (thread->tenancy != NULL) {
        thread->cache = thread->tenancy->cache;
        thread->random_counter = ++registry.issued << 40;
        cm_thread_draw_afresh();
    }
    cm_drop_lock(CM_REGISTRY_LOCK, 0);
    /* This may allocate, which by now works. */
    if (thread->cache != NULL)
        pthread_setspecific(registry.end_hook, thread->cache);
}

void cm_thread_prepare(bool allocating)
{
    cm_thread *thread = &cm_this_thread;
    if (CM_UNLIKELY(thread->cache == NULL)) {
        cm_settings_require();
        if (!thread->ended && (allocating || ++thread->cacheless_frees > FREES_THAT_EARN_A_CACHE))
            begin_thread(thread);
    }
}

void cm_thread_enter(cm_call *call)
{
    cm_thread *thread = &cm_this_thread;
    thread->fast_alloc_sizes = thread->fast_free_sizes = 0;
    call->cache = thread->cache != NULL ? thread->cache : &shared_cache;
    call->lane = thread->cache != NULL ? thread->tenancy->lane : 0;
    call->arena = thread->cache != NULL ? thread->tenancy->arena : &cm_arenas[0];
    cm_take_lock(CM_LANE_LOCK, call->lane);
}

void cm_thread_leave(const cm_call *call)
{
    cm_drop_lock(CM_LANE_LOCK, call->lane);
    const cm_options *options = CM_OPTIONS;
    cm_thread *thread = &cm_this_thread;
    if (thread->cache == NULL || cm_is_debugging() || options->limit != 0)
        return;
    if (options->fail_rate == 0)
        thread->fast_alloc_sizes = CM_BINNED_SIZES;
    thread->fast_free_sizes = CM_BINNED_SIZES;
}

void cm_thread_end(void)
{
    cm_tenancy *tenancy = cm_this_thread.tenancy;
    if (tenancy == NULL || cm_is_reentered())
        return;
    cm_call call = {.name = "thread exit"};
    cm_thread_enter(&call);
    cm_cache_flush(&call);
    cm_this_thread = (cm_thread){.ended = true};
    cm_thread_leave(&call);

    cm_take_lock(CM_REGISTRY_LOCK, 0);
    end_tenancy(tenancy);
    cm_drop_lock(CM_REGISTRY_LOCK, 0);
}
