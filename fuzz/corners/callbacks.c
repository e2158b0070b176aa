/* What callbacks are told and may do, and what happens without them. */
#include "corners/cases.h"
#include "driver/require.h"
#include "known/choices.h"

#include <setjmp.h>
#include <string.h>

enum { MEMORY_SIZE = 4096 };

static _Alignas(CM_GRANULE) char memory[3 * MEMORY_SIZE];

/* ---- Callers ---- */

static uintptr_t name_caller(const void *caller, void *context)
{
    (void)context;
    return (uintptr_t)caller;
}

static __attribute__((noinline)) char *allocate_here(cm_heap *heap, unsigned way, size_t size)
{
    char *block = way == 0   ? cm_alloc(heap, size)
                  : way == 1 ? cm_calloc(heap, 1, size)
                  : way == 2 ? cm_aligned_alloc(heap, 64, size)
                  : way == 3 ? cm_realloc(heap, NULL, size)
                             : cm_aligned_realloc(heap, NULL, 64, size);
    __asm__ volatile("" : "+r"(block)); /* No call may be a jump. */
    return block;
}

void fuzz_check_callers(void)
{
    enum { WAYS = 5 };
    cm_heap *heap = cm_heap_init(memory, MEMORY_SIZE, &(cm_config){.owner = name_caller});
    unsigned way = fuzz_pick(WAYS);
    uintptr_t first = cm_owner(heap, allocate_here(heap, way, fuzz_pick(256)));
    REQUIRE(first != 0 && cm_owner(heap, allocate_here(heap, way, fuzz_pick(256))) == first);
    REQUIRE(cm_owner(heap, allocate_here(heap, (way + 1) % WAYS, 1)) != first);

    uintptr_t caller = (uintptr_t)fuzz_number();
    size_t alignment = (size_t)1 << fuzz_pick(9);
    char *block = cm_alloc_for(heap, alignment, fuzz_pick(256), (const void *)caller);
    REQUIRE(block != NULL && (uintptr_t)block % alignment == 0 && cm_owner(heap, block) == caller);
    REQUIRE(cm_owner(heap, NULL) == 0);
    cm_heap_destroy(heap);
}

/* ---- Growing ---- */

/* As another thread could, since the lock is dropped. */
static void free_and_grow(cm_heap *heap, size_t size, void *victim)
{
    REQUIRE(size <= (size_t)2 * MEMORY_SIZE);
    cm_free(heap, *(char **)victim);
    REQUIRE(cm_heap_add_region(heap, memory + MEMORY_SIZE, size));
}

void fuzz_check_free_during_growth(void)
{
    char *victim = NULL;
    cm_config config = {.quarantine = fuzz_pick(3),
                        .on_fault = fuzz_keep_fault,
                        .grow = free_and_grow,
                        .context = &victim,
                        .owner = fuzz_either() ? name_caller : NULL};
    cm_heap *heap = cm_heap_init(memory, MEMORY_SIZE, &config);
    char *bystander = cm_alloc(heap, fuzz_pick(256));
    char *block = cm_calloc(heap, 1, fuzz_pick(256));
    bool loses_block = fuzz_either();
    victim = loses_block ? block : bystander;

    char *moved = cm_realloc(heap, block, MEMORY_SIZE + fuzz_pick(256));
    cm_fault fault = fuzz_take_fault();
    REQUIRE((moved == NULL) == loses_block);
    REQUIRE(loses_block ? fault.kind == CM_FAULT_DOUBLE_FREE && fault.block == block
                        : fault.kind == 0);
    cm_free(heap, loses_block ? bystander : moved);
    cm_flush_quarantine(heap);
    REQUIRE(cm_stats(heap).used == 0 && cm_check(heap));
    cm_heap_destroy(heap);
}

/* ---- No callbacks ---- */

static sigjmp_buf after_trap;

static void leave_trap(int number)
{
    (void)number;
    siglongjmp(after_trap, 1);
}

static bool traps_on_free(cm_heap *heap, void *block)
{
    /* Which one a trap instruction raises depends on the processor. */
    static const int numbers[] = {SIGILL, SIGTRAP, SIGFPE};
    struct sigaction saved[FUZZ_COUNT(numbers)];
    for (size_t i = 0; i < FUZZ_COUNT(numbers); i++)
        sigaction(numbers[i], &(struct sigaction){.sa_handler = leave_trap}, &saved[i]);
    volatile bool trapped = true;
    if (sigsetjmp(after_trap, 1) == 0) {
        cm_free(heap, block);
        trapped = false;
    }
    for (size_t i = 0; i < FUZZ_COUNT(numbers); i++)
        sigaction(numbers[i], &saved[i], NULL);
    return trapped;
}

static void check_fault_names(void)
{
    static const char *const names[] = {"unknown-fault",  "double-free",     "invalid-free",
                                        "heap-overflow",  "heap-underflow",  "write-after-free",
                                        "use-after-free", "invalid-pointer", "corrupt-index"};
    for (unsigned kind = 0; kind < FUZZ_COUNT(names) + 2; kind++)
        REQUIRE(strcmp(cm_fault_name((cm_fault_kind)kind),
                       names[kind < FUZZ_COUNT(names) ? kind : 0]) == 0);
}

void fuzz_check_defaults(void)
{
    size_t size = MEMORY_SIZE - fuzz_pick(256);
    cm_heap *heap = cm_heap_init(memory, size, &(cm_config){0});
    cm_heap_stats configured = cm_stats(heap);
    cm_heap_destroy(heap);
    heap = cm_heap_init(memory, size, NULL);
    REQUIRE(cm_stats(heap).free == configured.free);

    char *block = cm_alloc(heap, fuzz_pick(256));
    REQUIRE(!traps_on_free(heap, block) && cm_stats(heap).used == 0);
    REQUIRE(traps_on_free(heap, block));
    cm_heap_destroy(heap);
    check_fault_names();
}
