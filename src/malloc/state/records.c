#include "malloc/state/records.h"

#include "os/pages.h"

static size_t records_in(size_t chunk, size_t size)
{
    return cm_whole_pages(size) / size << chunk;
}

static size_t chunk_of(size_t number, size_t size)
{
    return (size_t)(63 - __builtin_clzll(number / records_in(0, size) + 1));
}

static size_t bytes_of(size_t chunk, size_t size)
{
    return cm_whole_pages(records_in(chunk, size) * size);
}

void *cm_records_at(const cm_records *store, size_t size, size_t number)
{
    size_t chunk = chunk_of(number, size);
    size_t earlier = records_in(chunk, size) - records_in(0, size);
    return store->chunks[chunk] + (number - earlier) * size;
}

void *cm_records_add(cm_records *store, size_t size)
{
    size_t chunk = chunk_of(store->count, size);
    if (store->chunks[chunk] == NULL)
        store->chunks[chunk] = cm_os_map_fenced(bytes_of(chunk, size));
    if (store->chunks[chunk] == NULL)
        return NULL;
    __atomic_store_n(&store->count, store->count + 1, __ATOMIC_RELEASE);
    return cm_records_at(store, size, store->count - 1);
}

void cm_records_own_memory(const cm_records *store, size_t size, cm_memory_visitor *visit,
                           void *context)
{
    for (size_t chunk = 0; chunk < CM_RECORDS_CHUNKS && store->chunks[chunk] != NULL; chunk++)
        visit(store->chunks[chunk], bytes_of(chunk, size), context);
}
