/* The malloc family of libcoalmine-record: each call goes on to the next library's, and into
 * the ring. A free is logged before it happens and an allocation after, so no address is
 * ever logged as given out twice. */
#include "record/emit.h"
#include "record/growth.h"
#include "record/stacks.h"
#include "stack/exports.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* What exports.map lists and no C library is sure to declare. */
void *pvalloc(size_t size); /* NOLINT(readability-redundant-declaration) */
void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);
void cm_malloc_on_fault(const char *kind, const void *address);

static struct {
    void *(*malloc)(size_t);
    void *(*calloc)(size_t, size_t);
    void *(*realloc)(void *, size_t);
    void *(*aligned_alloc)(size_t, size_t);
    void *(*memalign)(size_t, size_t);
    int (*posix_memalign)(void **, size_t, size_t);
    void (*free)(void *);
} next;

/* False for the calls that an old dlsym makes meanwhile, which may fail. */
static bool find_next(void)
{
    static bool finding;
    if (__builtin_expect(next.free != NULL, 1) || finding)
        return next.free != NULL;
    finding = true;
    *(void **)&next.malloc = dlsym(RTLD_NEXT, "malloc");
    *(void **)&next.calloc = dlsym(RTLD_NEXT, "calloc");
    *(void **)&next.realloc = dlsym(RTLD_NEXT, "realloc");
    *(void **)&next.aligned_alloc = dlsym(RTLD_NEXT, "aligned_alloc");
    *(void **)&next.memalign = dlsym(RTLD_NEXT, "memalign");
    *(void **)&next.posix_memalign = dlsym(RTLD_NEXT, "posix_memalign");
    cm_growth_start((void *)next.malloc);
    *(void **)&next.free = dlsym(RTLD_NEXT, "free");
    return true;
}

/* Left to the first call, this would fail the calls of a signal handler that interrupted it. */
__attribute__((constructor)) static void find_next_before_main(void)
{
    int saved_errno = errno;
    find_next();
    errno = saved_errno;
}

static size_t total_size(size_t count, size_t size)
{
    return size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size;
}

static void *log_block(void *block, cm_ring_event *event)
{
    if (cm_emit_ready()) {
        cm_growth_note_taken(block);
        event->address = (uintptr_t)block;
        event->stack = cm_stack_key();
        cm_emit(event);
    }
    return block;
}

static void *log_allocation(void *block, cm_trace_call call, size_t size, size_t alignment)
{
    return log_block(block, &(cm_ring_event){.kind = CM_TRACE_ALLOC,
                                             .call = (uint8_t)call,
                                             .size = size,
                                             .alignment = alignment});
}

/* The block is looked at only once the call is in the log, since it may be no block. */
static cm_extent log_release(void *block, cm_ring_event *event)
{
    if (!cm_emit_ready())
        return (cm_extent){0};
    cm_emit(event);
    return cm_own_extent_of(block);
}

static void release(void *block, cm_trace_call call)
{
    if (block == NULL || !find_next())
        return;
    cm_growth_note_given(log_release(block, &(cm_ring_event){.kind = CM_TRACE_FREE,
                                                             .call = (uint8_t)call,
                                                             .address = (uintptr_t)block}));
    next.free(block);
}

void *malloc(size_t size)
{
    return find_next() ? log_allocation(next.malloc(size), CM_CALL_PLAIN, size, 0) : NULL;
}

void *calloc(size_t count, size_t size)
{
    return find_next() ? log_allocation(next.calloc(count, size), CM_CALL_CALLOC,
                                        total_size(count, size), 0)
                       : NULL;
}

void *realloc(void *block, size_t size)
{
    if (block == NULL || !find_next())
        return malloc(size);
    cm_ring_event event = {.kind = CM_TRACE_REALLOC_BEGIN, .old_address = (uintptr_t)block};
    cm_extent old = log_release(block, &event);
    void *resized = next.realloc(block, size);
    event.kind = CM_TRACE_REALLOC;
    event.size = size;
    if (resized != NULL || size == 0)
        cm_growth_note_given(old);
    return log_block(resized, &event);
}

void *reallocarray(void *block, size_t count, size_t size)
{
    /* NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI): the program chose the size. */
    return realloc(block, total_size(count, size));
}

void *aligned_alloc(size_t alignment, size_t size)
{
    return find_next() ? log_allocation(next.aligned_alloc(alignment, size), CM_CALL_ALIGNED, size,
                                        alignment)
                       : NULL;
}

void *memalign(size_t alignment, size_t size)
{
    return find_next()
               ? log_allocation(next.memalign(alignment, size), CM_CALL_ALIGNED, size, alignment)
               : NULL;
}

int posix_memalign(void **block, size_t alignment, size_t size)
{
    int error = find_next() ? next.posix_memalign(block, alignment, size) : ENOMEM;
    log_allocation(error == 0 ? *block : NULL, CM_CALL_ALIGNED, size, alignment);
    return error;
}

void *valloc(size_t size)
{
    return memalign((size_t)getpagesize(), size);
}

void *pvalloc(size_t size)
{
    size_t page = (size_t)getpagesize();
    return memalign(page, size <= PTRDIFF_MAX ? (size + page - 1) & ~(page - 1) : size);
}

void free(void *block)
{
    release(block, CM_CALL_PLAIN);
}

void free_sized(void *block, size_t size)
{
    (void)size;
    release(block, CM_CALL_PLAIN);
}

void free_aligned_sized(void *block, size_t alignment, size_t size)
{
    (void)alignment, (void)size;
    release(block, CM_CALL_PLAIN);
}

/* ---- C++: every other form of new and delete is defined by these four ---- */

void *new_one(size_t size) __asm__("_Znwm");
void *new_aligned(size_t size, size_t alignment) __asm__("_ZnwmSt11align_val_t");
void delete_one(void *block) __asm__("_ZdlPv");
void delete_aligned(void *block, size_t alignment) __asm__("_ZdlPvSt11align_val_t");

/* The runtime's own operator retries through the functions above, and throws. */
static void *new_in_runtime(const char *symbol, size_t size, size_t alignment)
{
    cm_function found = cm_os_find_in_cxx_runtime(symbol);
    if (found == NULL)
        __builtin_trap();
    return ((void *(*)(size_t, size_t))found)(size, alignment);
}

void *new_one(size_t size)
{
    void *block = find_next() ? next.malloc(size) : NULL;
    return block != NULL ? log_allocation(block, CM_CALL_OPERATOR, size, 0)
                         : new_in_runtime("_Znwm", size, 0);
}

void *new_aligned(size_t size, size_t alignment)
{
    void *block = find_next() ? next.memalign(alignment, size) : NULL;
    return block != NULL ? log_allocation(block, CM_CALL_OPERATOR, size, alignment)
                         : new_in_runtime("_ZnwmSt11align_val_t", size, alignment);
}

void delete_one(void *block)
{
    release(block, CM_CALL_OPERATOR);
}

void delete_aligned(void *block, size_t alignment)
{
    (void)alignment;
    release(block, CM_CALL_OPERATOR);
}

/* Bad frees show in the log by themselves. */
void cm_malloc_on_fault(const char *kind, const void *address)
{
    if (strcmp(kind, "double-free") != 0 && strcmp(kind, "invalid-free") != 0 && cm_emit_ready())
        cm_emit_text(CM_TRACE_FAULT, (uintptr_t)address, kind);
}
