/* Coalmine as the malloc of newlib or newlib-nano. Build this and coalmine.c into the program.
 *
 * Newlib's own code and its public names all call the _r forms. Every one is defined here,
 * since any that is missing brings in newlib's allocator, and its symbols with it. */
#define _DEFAULT_SOURCE /* fiprintf, posix_memalign */

#if __has_include(<coalmine/ports.h>)
#include <coalmine/ports.h>
#else
#include "coalmine.h" /* The two-file distribution. */
#endif

#include <errno.h>
#include <malloc.h>
#include <reent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* ---- The default heap ---- */

enum { LEAST_GROWTH = 1024, PAGE = 4096 };

static void lock(void *context)
{
    (void)context;
    __malloc_lock(_REENT);
}

static void unlock(void *context)
{
    (void)context;
    __malloc_unlock(_REENT);
}

/* Not through a stream, which may allocate. */
static void stop(const cm_fault *fault, void *context)
{
    (void)context;
    char line[CM_FAULT_TEXT_SIZE];
    size_t length = cm_fault_text(fault, line, sizeof line);
    line[length] = '\n';
    _write_r(_REENT, STDERR_FILENO, line, length + 1);
    __builtin_trap();
}

static void *more_memory(size_t size)
{
    void *memory = size <= PTRDIFF_MAX ? _sbrk_r(_REENT, (ptrdiff_t)size) : (void *)-1;
    return memory != (void *)-1 ? memory : NULL;
}

/* Newlib's lock is recursive, and _sbrk relies on it. */
static void grow(cm_heap *heap, size_t size, void *context)
{
    lock(context);
    size = size > LEAST_GROWTH ? size : LEAST_GROWTH;
    void *memory = more_memory(size);
    if (memory != NULL && !cm_heap_extend(heap, memory, size))
        cm_heap_add_region(heap, memory, size);
    unlock(context);
}

__attribute__((weak)) cm_heap *cm_newlib_heap(void)
{
    static const cm_config config = {
        .on_fault = stop, .grow = grow, .lock = lock, .unlock = unlock};
    static cm_heap *heap;
    if (heap == NULL) {
        lock(NULL);
        if (heap == NULL)
            heap = cm_heap_init(more_memory(LEAST_GROWTH), LEAST_GROWTH, &config);
        unlock(NULL);
    }
    return heap;
}

/* ---- Blocks. There is no heap, and so no block, while _sbrk has no memory for one. ---- */

static void *else_enomem(struct _reent *thread, void *block)
{
    if (block == NULL)
        thread->_errno = ENOMEM;
    return block;
}

static bool is_power_of_two(size_t value)
{
    return value != 0 && (value & (value - 1)) == 0;
}

/* An owner callback is given the address that each entry returns to, not one in this file. */
#define CALLER __builtin_return_address(0)

static void *allocate(struct _reent *thread, size_t alignment, size_t size, const void *caller)
{
    if (alignment > CM_GRANULE && !is_power_of_two(alignment)) {
        thread->_errno = EINVAL;
        return NULL;
    }
    alignment = alignment > CM_GRANULE ? alignment : CM_GRANULE;
    cm_heap *heap = cm_newlib_heap();
    return else_enomem(thread, heap != NULL ? cm_alloc_for(heap, alignment, size, caller) : NULL);
}

static void *allocate_zeroed(struct _reent *thread, size_t count, size_t size, const void *caller)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        total = SIZE_MAX;
    void *block = allocate(thread, CM_GRANULE, total, caller);
    return block != NULL ? memset(block, 0, total) : NULL;
}

static void *reallocate(struct _reent *thread, void *block, size_t size, const void *caller)
{
    if (block == NULL)
        return allocate(thread, CM_GRANULE, size, caller);
    void *resized = cm_realloc(cm_newlib_heap(), block, size);
    return size == 0 ? NULL : else_enomem(thread, resized);
}

void *_malloc_r(struct _reent *thread, size_t size)
{
    return allocate(thread, CM_GRANULE, size, CALLER);
}

void *_calloc_r(struct _reent *thread, size_t count, size_t size)
{
    return allocate_zeroed(thread, count, size, CALLER);
}

void *_memalign_r(struct _reent *thread, size_t alignment, size_t size)
{
    return allocate(thread, alignment, size, CALLER);
}

void *_valloc_r(struct _reent *thread, size_t size)
{
    return allocate(thread, PAGE, size, CALLER);
}

void *_pvalloc_r(struct _reent *thread, size_t size)
{
    size_t pages = size <= PTRDIFF_MAX ? (size + PAGE - 1) / PAGE * PAGE : SIZE_MAX;
    return allocate(thread, PAGE, pages, CALLER);
}

void *_realloc_r(struct _reent *thread, void *block, size_t size)
{
    return reallocate(thread, block, size, CALLER);
}

void _free_r(struct _reent *thread, void *block)
{
    (void)thread;
    if (block != NULL)
        cm_free(cm_newlib_heap(), block);
}

size_t _malloc_usable_size_r(struct _reent *thread, void *block)
{
    (void)thread;
    return block != NULL ? cm_size(cm_newlib_heap(), block) : 0;
}

void *malloc(size_t size)
{
    return allocate(_REENT, CM_GRANULE, size, CALLER);
}

void *calloc(size_t count, size_t size)
{
    return allocate_zeroed(_REENT, count, size, CALLER);
}

void *realloc(void *block, size_t size)
{
    return reallocate(_REENT, block, size, CALLER);
}

void free(void *block)
{
    _free_r(_REENT, block);
}

/* Newlib's aligned_alloc calls this, and leaves it to the system. */
int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;
    void *block = allocate(_REENT, alignment, size, CALLER);
    if (block == NULL)
        return ENOMEM;
    *result = block;
    return 0;
}

/* ---- Statistics and tuning ---- */

static bool count_run(const cm_zone *zone, void *runs)
{
    *(size_t *)runs += zone->state == CM_ZONE_FREE;
    return true;
}

struct mallinfo _mallinfo_r(struct _reent *thread)
{
    (void)thread;
    cm_heap *heap = cm_newlib_heap();
    if (heap == NULL)
        return (struct mallinfo){0};
    size_t runs = 0;
    cm_walk(heap, count_run, &runs);
    cm_heap_stats stats = cm_stats(heap);
    return (struct mallinfo){
        .arena = stats.size, .ordblks = runs, .uordblks = stats.used, .fordblks = stats.free};
}

void _malloc_stats_r(struct _reent *thread)
{
    struct mallinfo info = _mallinfo_r(thread);
    fiprintf(stderr, "system bytes     = %10u\nin use bytes     = %10u\n", (unsigned)info.arena,
             (unsigned)info.uordblks);
}

/* There is nothing to tune, and memory is never given back: 0 says so. */

int _mallopt_r(struct _reent *thread, int option, int value)
{
    (void)thread, (void)option, (void)value;
    return 0;
}

int _malloc_trim_r(struct _reent *thread, size_t kept)
{
    (void)thread, (void)kept;
    return 0;
}
