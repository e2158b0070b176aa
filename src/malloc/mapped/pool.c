#include "malloc/mapped/pool.h"

#include "heap/space.h"
#include "os/pages.h"

enum { FIRST_LARGE_POOL = 32 << 20, DOUBLING_LIMIT = 32 << 20, LARGEST_POOL = 1 << 30 };

typedef struct family {
    cm_space space; /* Its granules are pages. */
    struct cm_pool *newest;
} family;

/* Heads a mapping that also has the index and the owners. */
typedef struct cm_pool {
    cm_region pages;
    cm_mapping *whole;
    family *home;
    struct cm_pool *older;
    size_t state_size;
} cm_pool;

static CM_GLOBAL family families[2]; /* Small, large. */
static CM_GLOBAL bool markers_refused;
static CM_GLOBAL bool memory_is_locked;

bool cm_pools_yield_to_locks(void)
{
    return __atomic_load_n(&memory_is_locked, __ATOMIC_RELAXED);
}

bool cm_pools_may_mark(void)
{
    return !__atomic_load_n(&markers_refused, __ATOMIC_RELAXED);
}

static size_t in_pages(size_t size)
{
    return size / CM_SETTINGS->page_size;
}

/* An emulator may accept advice and do nothing. A marker that works takes the page's contents. */
static bool mark_open_pages(char *start, size_t size)
{
    volatile char *witness = start;
    *witness = 1;
    return cm_os_mark_closed(start, CM_SETTINGS->page_size) &&
           cm_os_unmark(start, CM_SETTINGS->page_size) && *witness == 0 &&
           cm_os_mark_closed(start, size);
}

/* Takes closed pages without markers. */
static bool put_up_fence(char *start, size_t size, cm_fence fence)
{
    if (fence == CM_FENCE_OF_PROTECTION)
        return true;
    if (!cm_os_open(start, size))
        return false;
    cm_os_advise_huge(start, size, false);
    return fence == CM_FENCE_NONE || mark_open_pages(start, size);
}

static bool map_range(cm_mapping *whole, size_t size, cm_fence fence, bool optional)
{
    /* One more page, so that cm_os_is_split may be asked of any piece. */
    size_t mapped_size = size + CM_SETTINGS->page_size;
    char *start = cm_os_reserve(mapped_size);
    if (start == NULL)
        return false;
    bool marked = fence == CM_FENCE_OF_MARKERS;
    if (optional && cm_os_is_locked(start)) {
        __atomic_store_n(&memory_is_locked, true, __ATOMIC_RELAXED);
    } else if (put_up_fence(start, size, marked ? CM_FENCE_NONE : fence)) {
        if (!marked || mark_open_pages(start, size)) {
            *whole = (cm_mapping){.reservation = start, .reservation_size = size, .fence = fence};
            return true;
        }
        __atomic_store_n(&markers_refused, true, __ATOMIC_RELAXED);
    }
    cm_os_unmap(start, mapped_size);
    return false;
}

static bool add_pool(family *home, size_t size, bool large)
{
    cm_granules length = (cm_granules)in_pages(size);
    size_t index_size = cm_align_up(cm_index_storage_size(length), sizeof(void *));
    size_t state_size =
        cm_whole_pages(sizeof(cm_pool) + index_size + (large ? 0 : length * sizeof(void *)));
    cm_mapping *whole = cm_mapping_new();
    if (whole == NULL)
        return false;
    cm_pool *pool = cm_os_map_fenced(state_size);
    bool optional = !large && CM_OPTIONS->profile == CM_PROFILE_DEBUG && CM_OPTIONS->focus == 0;
    bool mapped = pool != NULL && cm_pools_may_mark() &&
                  map_range(whole, size, CM_FENCE_OF_MARKERS, optional);
    if (pool != NULL && !cm_pools_may_mark())
        mapped = map_range(whole, size, large ? CM_FENCE_NONE : CM_FENCE_OF_PROTECTION, optional);
    if (!mapped) {
        if (pool != NULL)
            cm_os_unmap_fenced(pool, state_size);
        cm_mapping_delete(whole);
        return false;
    }
    *pool =
        (cm_pool){.whole = whole, .home = home, .older = home->newest, .state_size = state_size};
    pool->pages.data = whole->reservation;
    pool->pages.rank = home->newest != NULL ? home->newest->pages.rank + 1 : 0;
    cm_index_init(&pool->pages.index, pool + 1, length);
    cm_space_add(&home->space, &pool->pages);
    home->newest = pool;
    if (!large) {
        whole->owners = (cm_mapping **)((char *)(pool + 1) + index_size);
        whole->state = CM_MAPPING_POOL;
        cm_mapping_list(whole);
    }
    return true;
}

static bool grow(family *home, size_t need, bool large)
{
    size_t total = home->space.granules * CM_SETTINGS->page_size;
    size_t wanted =
        total <= DOUBLING_LIMIT ? total : cm_at_most(total / 4 + DOUBLING_LIMIT, LARGEST_POOL);
    if (large && wanted < FIRST_LARGE_POOL)
        wanted = FIRST_LARGE_POOL;
    size_t least = cm_align_up(need, CM_CELL_SIZE);
    return (wanted > least && add_pool(home, cm_whole_pages(wanted), large)) ||
           add_pool(home, least, large);
}

/* A space cannot lose a region, so it is built anew from those that stay. */
static void remove_pool(cm_pool *pool)
{
    family *home = pool->home;
    home->space = (cm_space){.used_granules = home->space.used_granules};
    for (cm_pool **link = &home->newest; *link != NULL;) {
        if (*link == pool) {
            *link = pool->older;
        } else {
            cm_space_add(&home->space, &(*link)->pages);
            link = &(*link)->older;
        }
    }
    cm_mapping *whole = pool->whole;
    cm_mapping_unlist(whole);
    cm_os_unmap(whole->reservation, whole->reservation_size + CM_SETTINGS->page_size);
    cm_mapping_delete(whole);
    cm_os_unmap_fenced(pool, pool->state_size);
}

static void remove_if_empty(cm_pool *pool, cm_span run)
{
    if (cm_span_length(run) == pool->pages.index.length)
        remove_pool(pool);
}

static cm_place place_of(const cm_mapping *mapping)
{
    cm_granules begin =
        (cm_granules)in_pages((size_t)(mapping->reservation - mapping->pool->whole->reservation));
    return (cm_place){&mapping->pool->pages,
                      {begin, begin + (cm_granules)in_pages(mapping->reservation_size)}};
}

static void set_owner(const cm_mapping *mapping, cm_mapping *owner)
{
    cm_span span = place_of(mapping).span;
    for (cm_granules page = span.begin; page < span.end; page++)
        mapping->pool->whole->owners[page] = owner;
}

bool cm_pool_take(cm_mapping *mapping, size_t size, bool large, bool affordable)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    family *home = &families[large];
    cm_granules length = (cm_granules)in_pages(size);
    if (size > LARGEST_POOL ||
        (cm_space_longest(&home->space) < length && !grow(home, size, large)))
        return false;
    cm_place run = cm_space_first_fit(&home->space, length);
    cm_pool *pool = (cm_pool *)run.region;
    if (pool == NULL)
        return false;
    if (pool->whole->fence == CM_FENCE_OF_PROTECTION && !affordable) {
        /* If it was made for this block, no free would ever remove it. */
        remove_if_empty(pool, run.span);
        return false;
    }
    cm_span span = cm_space_take(&home->space, run, length, 1).span;
    mapping->pool = pool;
    mapping->fence = pool->whole->fence;
    mapping->reservation = pool->whole->reservation + span.begin * CM_SETTINGS->page_size;
    mapping->reservation_size = size;
    if (large)
        cm_mapping_list(mapping);
    else
        set_owner(mapping, mapping);
    return true;
}

void cm_pool_give(cm_mapping *mapping, bool clean)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    cm_pool *pool = mapping->pool;
    if (pool->whole->owners != NULL)
        set_owner(mapping, NULL);
    else
        cm_mapping_unlist(mapping);
    /* Pages that cannot be made like the pool's others stay out of use. */
    if ((!clean || mapping->fence != pool->whole->fence) &&
        !(cm_os_discard_and_close(mapping->reservation, mapping->reservation_size) &&
          put_up_fence(mapping->reservation, mapping->reservation_size, pool->whole->fence)))
        return;
    remove_if_empty(pool, cm_space_give(&pool->home->space, place_of(mapping)));
}

void cm_pools_own_memory(cm_memory_visitor *visit, void *context)
{
    for (size_t kind = 0; kind < 2; kind++) {
        for (const cm_pool *pool = families[kind].newest; pool != NULL; pool = pool->older) {
            visit(pool, pool->state_size, context);
            visit(pool->whole->reservation, pool->whole->reservation_size, context);
        }
    }
}
