/* The stack depot: a chained hash table that only grows, so readers need no lock
 * and a writer needs one compare-and-swap. An id is a record's position, in words,
 * in a row of chunks that are mapped as they are reached. */
#include "stack/depot.h"

#include "malloc/state/settings.h"
#include "os/scratch.h"
#include "stack/unwind.h"

#include <stdatomic.h>
#include <string.h>

enum {
    BUCKET_BITS = 18,
    CHUNK_WORDS = 1 << 17,
    CHUNK_COUNT = 1 << 10, /* 1 GiB of stacks; later ones are not kept. */
};

typedef struct record {
    uint64_t hash; /* Stands for the frames: stacks are not compared. */
    cm_stack_id next;
    uint32_t count;
    uintptr_t frames[];
} record;

static const size_t chunk_size = CHUNK_WORDS * sizeof(uint64_t);
static const size_t buckets_size = sizeof(cm_stack_id) << BUCKET_BITS;

static CM_GLOBAL struct {
    _Atomic(void *) buckets;
    _Atomic(void *) chunks[CHUNK_COUNT];
    atomic_size_t used_words;
} depot;

static void *map_once(_Atomic(void *) *slot, size_t size)
{
    void *known = atomic_load_explicit(slot, memory_order_acquire);
    if (known != NULL)
        return known;
    void *fresh = cm_scratch_map(size);
    if (fresh == NULL || atomic_compare_exchange_strong(slot, &known, fresh))
        return fresh;
    cm_scratch_unmap(fresh, size);
    return known;
}

static record *record_of(cm_stack_id id)
{
    uint64_t *chunk = atomic_load_explicit(&depot.chunks[id / CHUNK_WORDS], memory_order_acquire);
    return (record *)(chunk + id % CHUNK_WORDS);
}

static cm_stack_id reserve(size_t frame_count)
{
    size_t words = (sizeof(record) + frame_count * sizeof(uintptr_t) + 7) / sizeof(uint64_t);
    while (atomic_load(&depot.used_words) / CHUNK_WORDS < CHUNK_COUNT) {
        size_t start = atomic_fetch_add(&depot.used_words, words);
        size_t chunk = start / CHUNK_WORDS;
        if (start != 0 && chunk < CHUNK_COUNT && start % CHUNK_WORDS + words <= CHUNK_WORDS)
            return map_once(&depot.chunks[chunk], chunk_size) != NULL ? (cm_stack_id)start : 0;
    }
    return 0;
}

static cm_stack_id find(cm_stack_id id, uint64_t hash)
{
    while (id != 0 && record_of(id)->hash != hash)
        id = record_of(id)->next;
    return id;
}

static cm_stack_id insert(_Atomic cm_stack_id *bucket, uint64_t hash, const uintptr_t *frames,
                          size_t count)
{
    cm_stack_id id = reserve(count);
    if (id == 0)
        return 0;
    record *fresh = record_of(id);
    fresh->hash = hash;
    fresh->count = (uint32_t)count;
    memcpy(fresh->frames, frames, count * sizeof *frames);
    fresh->next = atomic_load(bucket);
    do {
        cm_stack_id rival = find(fresh->next, hash);
        if (rival != 0)
            return rival;
    } while (!atomic_compare_exchange_weak(bucket, &fresh->next, id));
    return id;
}

static uint64_t hash_of(const uintptr_t *frames, size_t count)
{
    const uint64_t odd = UINT64_C(0x9E3779B97F4A7C15);
    uint64_t hash = count;
    for (size_t i = 0; i < count; i++)
        hash = (hash << 23 | hash >> 41) + frames[i] * odd;
    return (hash ^ hash >> 32) * odd;
}

cm_stack_id cm_stack_capture(unsigned depth)
{
    uintptr_t frames[CM_MAX_STACK_DEPTH];
    if (depth == 0)
        return 0;
    size_t count = cm_unwind(frames, depth < CM_MAX_STACK_DEPTH ? depth : CM_MAX_STACK_DEPTH);
    _Atomic cm_stack_id *buckets = map_once(&depot.buckets, buckets_size);
    if (count == 0 || buckets == NULL)
        return 0;
    uint64_t hash = hash_of(frames, count);
    _Atomic cm_stack_id *bucket = &buckets[hash >> (64 - BUCKET_BITS)];
    cm_stack_id id = find(atomic_load_explicit(bucket, memory_order_acquire), hash);
    return id != 0 ? id : insert(bucket, hash, frames, count);
}

size_t cm_stack_frames(cm_stack_id stack, const uintptr_t **frames)
{
    /* An id kept beside a block may have been overwritten: believe only one that
     * the table leads to. */
    _Atomic cm_stack_id *buckets = atomic_load(&depot.buckets);
    if (stack == 0 || stack / CHUNK_WORDS >= CHUNK_COUNT || buckets == NULL ||
        atomic_load(&depot.chunks[stack / CHUNK_WORDS]) == NULL)
        return 0;
    const record *found = record_of(stack);
    if (find(atomic_load(&buckets[found->hash >> (64 - BUCKET_BITS)]), found->hash) != stack)
        return 0;
    *frames = found->frames;
    return found->count;
}

void cm_stack_own_memory(void (*visit)(const void *start, size_t size, void *context),
                         void *context)
{
    if (atomic_load(&depot.buckets) != NULL)
        visit(atomic_load(&depot.buckets), buckets_size, context);
    for (size_t i = 0; i < CHUNK_COUNT; i++)
        if (atomic_load(&depot.chunks[i]) != NULL)
            visit(atomic_load(&depot.chunks[i]), chunk_size, context);
}
