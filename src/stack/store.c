#include "stack/store.h"

#include "os/global.h"
#include "os/scratch.h"

#include <stdatomic.h>

enum { WORD = sizeof(uint64_t), CHUNK_SIZE = 256 << 10, CHUNK_WORDS = CHUNK_SIZE / WORD };
enum { CHUNKS_IN_MIB = (1 << 20) / CHUNK_SIZE, CHUNKS = CM_STORE_MIB * CHUNKS_IN_MIB };

static CM_GLOBAL struct {
    _Atomic(void *) chunks[CHUNKS]; /* Mapped as they are reached. */
    atomic_size_t used_words;
} store;

void *cm_store_map_once(_Atomic(void *) *slot, size_t size)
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

cm_store_id cm_store_reserve(size_t size, size_t most_mib)
{
    size_t words = (size + WORD - 1) / WORD;
    size_t most_chunks = most_mib * CHUNKS_IN_MIB;
    while (atomic_load(&store.used_words) / CHUNK_WORDS < most_chunks) {
        size_t start = atomic_fetch_add(&store.used_words, words);
        size_t chunk = start / CHUNK_WORDS;
        if (start != 0 && chunk < most_chunks && start % CHUNK_WORDS + words <= CHUNK_WORDS)
            return cm_store_map_once(&store.chunks[chunk], CHUNK_SIZE) != NULL ? (cm_store_id)start
                                                                               : 0;
    }
    return 0;
}

void *cm_store_at(cm_store_id id, size_t size)
{
    size_t offset = (size_t)(id % CHUNK_WORDS) * WORD;
    if (id == 0 || id / CHUNK_WORDS >= CHUNKS || size > CHUNK_SIZE - offset)
        return NULL;
    char *chunk = atomic_load_explicit(&store.chunks[id / CHUNK_WORDS], memory_order_acquire);
    return chunk != NULL ? chunk + offset : NULL;
}

cm_store_id cm_store_mark(void)
{
    size_t used = atomic_load(&store.used_words);
    return used > 0 ? (cm_store_id)(used - 1) : 0;
}

void cm_store_own_memory(void (*visit)(const void *start, size_t size, void *context),
                         void *context)
{
    for (size_t i = 0; i < CHUNKS; i++)
        if (atomic_load(&store.chunks[i]) != NULL)
            visit(atomic_load(&store.chunks[i]), CHUNK_SIZE, context);
}
