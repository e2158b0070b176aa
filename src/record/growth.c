#include "record/growth.h"

#include "os/probe.h"
#include "record/emit.h"

#include <dlfcn.h>
#include <unistd.h>

/* Shared extents that are remembered; one that is forgotten is announced again. */
enum { KNOWN_EXTENTS = 1021 };

/* Shared extents start at multiples of this, and their sizes are multiples of CM_PROBE_STEP. */
enum { LEAST_ALIGNMENT = 64 << 10 };

static bool (*coalmine_mapping_of)(const void *block, void **start, size_t *size);
static bool on_glibc;
static _Atomic(char *) known_break;
/* A start in the high half and a size in the low one, so that no lock is needed. */
static _Atomic uint64_t known[KNOWN_EXTENTS];

static bool in_same_library(void *first, void *second)
{
    Dl_info one;
    Dl_info other;
    return dladdr(first, &one) != 0 && dladdr(second, &other) != 0 &&
           one.dli_fbase == other.dli_fbase;
}

/* Weak, since a failing dlsym would allocate and leave an error for the program. */
__attribute__((weak)) bool cm_malloc_mapping_of(const void *block, void **start, size_t *size);
__attribute__((weak)) const char *gnu_get_libc_version(void);

void cm_growth_start(void *next_malloc)
{
    if (in_same_library(next_malloc, (void *)cm_malloc_mapping_of))
        coalmine_mapping_of = cm_malloc_mapping_of;
    on_glibc = in_same_library(next_malloc, (void *)gnu_get_libc_version);
    known_break = sbrk(0);
}

static _Atomic uint64_t *entry_for(const void *start)
{
    return &known[(uintptr_t)start % KNOWN_EXTENTS];
}

static uint64_t packed(const void *start, size_t size)
{
    return (uint64_t)((uintptr_t)start / LEAST_ALIGNMENT) << 32 | (uint32_t)(size / CM_PROBE_STEP);
}

/* 0 if the entry is another extent's. */
static size_t size_in(uint64_t entry, const void *start)
{
    return entry >> 32 == packed(start, 0) >> 32 ? (size_t)(uint32_t)entry * CM_PROBE_STEP : 0;
}

/* How each heap of one of glibc's thread arenas begins. */
typedef struct glibc_heap {
    uintptr_t arena; /* It follows the header of the arena's first heap. */
    uintptr_t previous;
    size_t size;
    size_t writable_size;
} glibc_heap;

static bool is_heap_of(const glibc_heap *heap, const void *block)
{
    enum { LONGEST_HEADER = 128 };
    return heap->arena % LEAST_ALIGNMENT - sizeof *heap <= LONGEST_HEADER &&
           heap->previous % LEAST_ALIGNMENT == 0 &&
           (heap->size | heap->writable_size) % CM_PROBE_STEP == 0 &&
           (uintptr_t)block - (uintptr_t)heap < heap->size;
}

/* Heaps are aligned to their greatest size, which glibc's huge page tunable changes. Rounding a
 * block down to a smaller alignment stays inside its heap, so try them from below. */
static cm_extent thread_heap_of(const void *block)
{
    static _Atomic uintptr_t least = LEAST_ALIGNMENT;
    for (uintptr_t alignment = least; alignment != 0 && alignment <= (uintptr_t)block;
         alignment *= 2) {
        glibc_heap *heap = (glibc_heap *)((uintptr_t)block & ~(alignment - 1));
        if ((size_in(*entry_for(heap), heap) != 0 ||
             cm_is_readable((uintptr_t)heap, (uintptr_t)(heap + 1))) &&
            is_heap_of(heap, block)) {
            if (alignment > least)
                least = alignment;
            return (cm_extent){heap, heap->size, false};
        }
    }
    return (cm_extent){0};
}

/* The two words before a block of glibc's say where it came from. */
static cm_extent extent_on_glibc(const void *block, bool only_own)
{
    enum { MAPPED = 2, OF_THREAD_ARENA = 4, FLAGS = 7 };
    if ((uintptr_t)block % (2 * sizeof(size_t)) != 0)
        return (cm_extent){0};
    const size_t *words = (const size_t *)block - 2;
    if ((words[1] & MAPPED) != 0)
        return (cm_extent){(char *)words - words[0], (words[1] & ~(size_t)FLAGS) + words[0], true};
    return (words[1] & OF_THREAD_ARENA) != 0 && !only_own ? thread_heap_of(block) : (cm_extent){0};
}

/* A region answers for any pointer into it; a block's own mapping only for the block. */
static bool is_region(void *start, size_t size, const void *block)
{
    return *entry_for(start) == packed(start, size) ||
           coalmine_mapping_of((const char *)block + 1, &start, &size);
}

/* Inlined, and with no extent in memory: reading one back stalled every call. */
static inline __attribute__((always_inline)) cm_extent extent_of(const void *block, bool only_own)
{
    if (block != NULL && on_glibc)
        return extent_on_glibc(block, only_own);
    void *start = NULL;
    size_t size = 0;
    if (block == NULL || coalmine_mapping_of == NULL || !coalmine_mapping_of(block, &start, &size))
        return (cm_extent){0};
    bool own = !is_region(start, size, block);
    return own || !only_own ? (cm_extent){start, size, own} : (cm_extent){0};
}

cm_extent cm_own_extent_of(const void *block)
{
    return extent_of(block, true);
}

static void emit_change(const char *old_end, const char *end)
{
    if (end != old_end)
        cm_emit(
            &(cm_ring_event){.kind = end > old_end ? CM_TRACE_GROW : CM_TRACE_SHRINK,
                             .address = (uintptr_t)(end > old_end ? old_end : end),
                             .size = (uint64_t)(end > old_end ? end - old_end : old_end - end)});
}

/* Of the threads that see one change, the one whose exchange succeeds tells of it. */
void cm_growth_note_taken(const void *block)
{
    cm_extent extent = extent_of(block, false);
    char *start = extent.start;
    if (start == NULL) {
        char *before = known_break;
        char *now = sbrk(0);
        if (now != before && atomic_compare_exchange_strong(&known_break, &before, now))
            emit_change(before, now);
    } else if (extent.own) {
        emit_change(start, start + extent.size);
    } else {
        uint64_t before = *entry_for(start);
        uint64_t now = packed(start, extent.size);
        if (now != before && atomic_compare_exchange_strong(entry_for(start), &before, now))
            emit_change(start + size_in(before, start), start + extent.size);
    }
}

void cm_growth_note_given(cm_extent extent)
{
    if (extent.own)
        emit_change((char *)extent.start + extent.size, extent.start);
}
