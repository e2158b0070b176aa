#include "heap.h"

#include "board.h"

cm_heap *heap;
cm_fault last_fault;

/* The heap never nests its lock, so one saved mask is enough. */
static uint32_t saved_mask;

static void lock(void *context)
{
    (void)context;
    saved_mask = disable_interrupts();
}

static void unlock(void *context)
{
    (void)context;
    restore_interrupts(saved_mask);
}

/* This runs with the lock held, and printf may allocate, so it only takes a note.
 * A product would store the note where it survives, and reset. */
static void note_fault(const cm_fault *fault, void *context)
{
    (void)context;
    last_fault = *fault;
}

void start_heap(void)
{
    /* This board has no random number generator. On one that has, set .key from it. */
    cm_config config = {.lock = lock, .unlock = unlock, .on_fault = note_fault};
    heap = cm_heap_init(sram_heap_begin, (size_t)(sram_heap_end - sram_heap_begin), &config);
    if (heap == NULL || !cm_heap_add_region(heap, psram_begin, (size_t)(psram_end - psram_begin)))
        __builtin_trap();
}

/* Puts this heap behind malloc, in place of the port's own. */
cm_heap *cm_newlib_heap(void)
{
    return heap;
}
