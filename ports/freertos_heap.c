/* Coalmine as the heap of FreeRTOS. Build this and coalmine.c in place of heap_4.c or heap_5.c.
 *
 * As heap_4, it uses ucHeap, of configTOTAL_HEAP_SIZE bytes. As heap_5, it uses what
 * vPortDefineHeapRegions is given; leave configTOTAL_HEAP_SIZE out, or set
 * configCOALMINE_REGIONS_ONLY to 1, so that no ucHeap is reserved.
 *
 * A block's owner is the task that allocated it. It is 0 before the scheduler starts, which
 * takes INCLUDE_xTaskGetSchedulerState or timers to know. */
#define MPU_WRAPPERS_INCLUDED_FROM_API_FILE
#include "FreeRTOS.h"
#include "task.h"
#undef MPU_WRAPPERS_INCLUDED_FROM_API_FILE

#if __has_include(<coalmine/ports.h>)
#include <coalmine/ports.h>
#else
#include "coalmine.h" /* The two-file distribution. */
#endif

#include <string.h>

#if configSUPPORT_DYNAMIC_ALLOCATION == 0
#error "This file must not be used if configSUPPORT_DYNAMIC_ALLOCATION is 0"
#endif

#if defined(CM_NO_EVENTS)
#error "This file counts and traces by the heap's events, so CM_NO_EVENTS must not be defined"
#endif

#define CM_PORT_ALIGNMENT (portBYTE_ALIGNMENT > CM_GRANULE ? portBYTE_ALIGNMENT : CM_GRANULE)

#if !defined(configTOTAL_HEAP_SIZE) ||                                                             \
    (defined(configCOALMINE_REGIONS_ONLY) && configCOALMINE_REGIONS_ONLY)
#define HAS_ARRAY 0
#elif configAPPLICATION_ALLOCATED_HEAP == 1
#define HAS_ARRAY 1
extern uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#else
#define HAS_ARRAY 1
/* Aligned, so that the size that `coalmine replay` gives is enough. */
PRIVILEGED_DATA static uint8_t ucHeap[configTOTAL_HEAP_SIZE]
    __attribute__((aligned(CM_PORT_ALIGNMENT)));
#endif

enum { REMEMBERED_NAMES = 16 };

PRIVILEGED_DATA static struct {
    cm_heap *heap;
    bool tasks_are_owners;
    /* The application's. */
    void (*on_event)(const cm_event *event, void *context);
    void (*on_fault)(const cm_fault *fault, void *context);
    size_t allocations;
    size_t frees;
    /* The heap keeps the lowest free ever; after a reset, this does. */
    bool lowest_was_reset;
    size_t lowest_free;
    /* Through pointers, so that a program that does not log links none of the code. */
    cm_log *log;
    void (*log_event)(const cm_event *event);
    void (*log_fault)(const cm_fault *fault, void *log);
} port;

/* For a debugger, after the default handler has stopped the program. */
PRIVILEGED_DATA char cm_freertos_fault[CM_FAULT_TEXT_SIZE];

/* ---- The heap's callbacks ---- */

static void suspend(void *context)
{
    (void)context;
    vTaskSuspendAll();
}

static void resume(void *context)
{
    (void)context;
    (void)xTaskResumeAll();
}

#if (INCLUDE_xTaskGetCurrentTaskHandle == 1 || configUSE_MUTEXES == 1) && !defined(CM_NO_OWNERS)
static uintptr_t current_task(const void *caller, void *context)
{
    (void)caller, (void)context;
#if INCLUDE_xTaskGetSchedulerState == 1 || configUSE_TIMERS == 1
    /* Until then, the current task is merely the one that will run first. */
    if (xTaskGetSchedulerState() == taskSCHEDULER_NOT_STARTED)
        return 0;
#endif
    return (uintptr_t)xTaskGetCurrentTaskHandle();
}
#else
#define current_task NULL
#endif

static void stop(const cm_fault *fault, void *context)
{
    (void)context;
    cm_fault_text(fault, cm_freertos_fault, sizeof cm_freertos_fault);
    configASSERT(fault == NULL);
    __builtin_trap();
}

static void pass_on_fault(const cm_fault *fault, void *context)
{
    if (port.log != NULL)
        port.log_fault(fault, port.log);
    port.on_fault(fault, context);
}

static void pass_on_event(const cm_event *event, void *context)
{
    if (event->kind == CM_EVENT_ALLOC) {
        port.allocations += event->block != NULL;
        traceMALLOC((void *)event->block, event->size);
    } else if (event->kind == CM_EVENT_FREE) {
        port.frees++;
        traceFREE((void *)event->block, event->size);
    }
    if (port.log != NULL)
        port.log_event(event);
    if (port.on_event != NULL)
        port.on_event(event, context);
}

/* ---- Logs ---- */

/* The tasks that the log has named. One that is forgotten is merely named again. */
PRIVILEGED_DATA static struct {
    uintptr_t tasks[REMEMBERED_NAMES];
    size_t count;
} named;

static uintptr_t *find_named(uintptr_t task)
{
    for (size_t i = 0; i < REMEMBERED_NAMES; i++) {
        if (named.tasks[i] == task)
            return &named.tasks[i];
    }
    return NULL;
}

static void name_task(cm_log *log, uintptr_t task)
{
    cm_log_name_owner(log, task, pcTaskGetName((TaskHandle_t)task));
}

static void log_event(const cm_event *event)
{
    if (port.tasks_are_owners && event->kind == CM_EVENT_ALLOC && event->owner != 0 &&
        find_named(event->owner) == NULL) {
        named.tasks[named.count++ % REMEMBERED_NAMES] = event->owner;
        name_task(port.log, event->owner);
    }
    /* A handle is the address of a block, which the next task may get. */
    uintptr_t *deleted = event->kind == CM_EVENT_FREE ? find_named((uintptr_t)event->block) : NULL;
    if (deleted != NULL)
        *deleted = 0;
    cm_log_event(event, port.log);
}

void cm_freertos_log_to(cm_log *log)
{
    memset(&named, 0, sizeof named);
    port.log_event = log_event;
    port.log_fault = cm_log_fault;
    port.log = log;
}

/* One walk tells whether `task` is gone, and finds the owner after it, or 0. */
typedef struct task_search {
    uintptr_t task;
    bool is_gone;
    uintptr_t next;
} task_search;

static bool search_zone(const cm_zone *zone, void *context)
{
    task_search *search = context;
    bool is_block = zone->state == CM_ZONE_LIVE || zone->state == CM_ZONE_DAMAGED;
    if (search->task - (uintptr_t)zone->start < zone->extent)
        search->is_gone = !is_block || (uintptr_t)zone->block != search->task ||
                          zone->size != sizeof(StaticTask_t);
    if (zone->owner > search->task && (search->next == 0 || zone->owner < search->next))
        search->next = zone->owner;
    return true;
}

void cm_freertos_log_snapshot(cm_log *log)
{
    if (port.heap == NULL)
        return;
    cm_log_snapshot_unlocked(log, port.heap);
    if (!port.tasks_are_owners)
        return;
    task_search search = {0};
    do {
        search = (task_search){.task = search.next};
        cm_walk_unlocked(port.heap, search_zone, &search);
        if (search.task != 0 && !search.is_gone)
            name_task(log, search.task);
    } while (search.next != 0);
}

/* ---- Making the heap ---- */

__attribute__((weak)) void cm_freertos_configure(cm_config *config)
{
    (void)config;
}

static cm_heap *make_heap(void *memory, size_t size)
{
    cm_config config = {.lock = suspend, .unlock = resume, .on_fault = stop, .owner = current_task};
#if defined(configENABLE_HEAP_PROTECTOR) && configENABLE_HEAP_PROTECTOR == 1
    extern void vApplicationGetRandomHeapCanary(portPOINTER_SIZE_TYPE * canary);
    portPOINTER_SIZE_TYPE canary;
    vApplicationGetRandomHeapCanary(&canary);
    config.key = canary;
#endif
    cm_freertos_configure(&config);
    port.tasks_are_owners = config.owner != NULL && config.owner == current_task;
    port.on_event = config.on_event;
    port.on_fault = config.on_fault != NULL ? config.on_fault : stop;
    config.on_event = pass_on_event;
    config.on_fault = pass_on_fault;
    return cm_heap_init(memory, size, &config);
}

cm_heap *cm_freertos_heap(void)
{
#if HAS_ARRAY
    if (port.heap == NULL) {
        vTaskSuspendAll();
        if (port.heap == NULL)
            port.heap = make_heap(ucHeap, configTOTAL_HEAP_SIZE);
        (void)xTaskResumeAll();
    }
#endif
    /* Too little memory, a contradictory configuration, or no vPortDefineHeapRegions yet. */
    configASSERT(port.heap != NULL);
    return port.heap;
}

/* The regions may come in any order, and more may be defined later. */
void vPortDefineHeapRegions(const HeapRegion_t *const regions)
{
    vTaskSuspendAll();
    for (const HeapRegion_t *region = regions; region->xSizeInBytes > 0; region++) {
        bool added;
        if (port.heap == NULL)
            added = (port.heap = make_heap(region->pucStartAddress, region->xSizeInBytes)) != NULL;
        else
            added = cm_heap_add_region(port.heap, region->pucStartAddress, region->xSizeInBytes);
        /* Too small for the heap's state, or overlapping another. */
        configASSERT(added);
        (void)added;
    }
    (void)xTaskResumeAll();
}

void vPortInitialiseBlocks(void)
{
}

void vPortHeapResetState(void)
{
    memset(&port, 0, sizeof port);
}

/* ---- Blocks ---- */

static void *allocate_and_note_lowest(cm_heap *heap, size_t size, const void *caller)
{
    vTaskSuspendAll();
    void *block = cm_alloc_for(heap, CM_PORT_ALIGNMENT, size, caller);
    size_t free_now = cm_stats(heap).free;
    port.lowest_free = free_now < port.lowest_free ? free_now : port.lowest_free;
    (void)xTaskResumeAll();
    return block;
}

/* As in the kernel's own heaps, a request for 0 bytes fails. */
static void *allocate(size_t size, const void *caller)
{
    cm_heap *heap = cm_freertos_heap();
    void *block = NULL;
    if (heap != NULL && size > 0)
        block = port.lowest_was_reset ? allocate_and_note_lowest(heap, size, caller)
                                      : cm_alloc_for(heap, CM_PORT_ALIGNMENT, size, caller);
#if configUSE_MALLOC_FAILED_HOOK == 1
    if (block == NULL) {
        extern void vApplicationMallocFailedHook(void);
        vApplicationMallocFailedHook();
    }
#endif
    return block;
}

void *pvPortMalloc(size_t size)
{
    return allocate(size, __builtin_return_address(0));
}

void *pvPortCalloc(size_t number, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(number, size, &total))
        return NULL;
    void *block = allocate(total, __builtin_return_address(0));
    return block != NULL ? memset(block, 0, total) : NULL;
}

void vPortFree(void *block)
{
    if (block != NULL)
        cm_free(cm_freertos_heap(), block);
}

/* ---- Statistics. As in the kernel's own heaps, they are 0 until the heap is made. ---- */

size_t xPortGetFreeHeapSize(void)
{
    return port.heap != NULL ? cm_stats(port.heap).free : 0;
}

size_t xPortGetMinimumEverFreeHeapSize(void)
{
    if (port.heap == NULL)
        return 0;
    return port.lowest_was_reset ? port.lowest_free : cm_stats(port.heap).lowest_free;
}

void xPortResetHeapMinimumEverFreeHeapSize(void)
{
    vTaskSuspendAll();
    port.lowest_free = xPortGetFreeHeapSize();
    port.lowest_was_reset = port.heap != NULL;
    (void)xTaskResumeAll();
}

static bool add_run(const cm_zone *zone, void *context)
{
    HeapStats_t *stats = context;
    if (zone->state != CM_ZONE_FREE)
        return true;
    if (zone->extent > stats->xSizeOfLargestFreeBlockInBytes)
        stats->xSizeOfLargestFreeBlockInBytes = zone->extent;
    if (zone->extent < stats->xSizeOfSmallestFreeBlockInBytes)
        stats->xSizeOfSmallestFreeBlockInBytes = zone->extent;
    stats->xNumberOfFreeBlocks++;
    return true;
}

void vPortGetHeapStats(HeapStats_t *stats)
{
    vTaskSuspendAll();
    *stats = (HeapStats_t){.xAvailableHeapSpaceInBytes = xPortGetFreeHeapSize(),
                           .xSizeOfSmallestFreeBlockInBytes = SIZE_MAX,
                           .xMinimumEverFreeBytesRemaining = xPortGetMinimumEverFreeHeapSize(),
                           .xNumberOfSuccessfulAllocations = port.allocations,
                           .xNumberOfSuccessfulFrees = port.frees};
    if (port.heap != NULL)
        cm_walk(port.heap, add_run, stats);
    (void)xTaskResumeAll();
}
