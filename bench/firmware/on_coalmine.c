#include "allocator.h"
#include "coalmine.h"

static cm_heap *heap;

void bench_start(void *memory, size_t size, size_t wipe_limit)
{
    heap = cm_heap_init(memory, size, &(cm_config){.wipe_limit = wipe_limit});
}

void *bench_alloc(size_t size)
{
    return cm_alloc(heap, size);
}

void bench_free(void *block)
{
    cm_free(heap, block);
}
