/* Plays the kernel and the application for the FreeRTOS port. */
#include "FreeRTOS.h"
#include "coalmine.h"
#include "task.h"

#include <stdio.h>
#include <string.h>

size_t traced_bytes;
static int suspensions, failures, events;
static bool started;
static StaticTask_t tasks[2] = {{"idle"}, {"main"}};
static TaskHandle_t current = &tasks[0];
static bool callers_are_owners;
static cm_fault last_fault;

void vTaskSuspendAll(void)
{
    suspensions++;
}

long xTaskResumeAll(void)
{
    return --suspensions;
}

long xTaskGetSchedulerState(void)
{
    return started ? 0 : taskSCHEDULER_NOT_STARTED;
}

TaskHandle_t xTaskGetCurrentTaskHandle(void)
{
    return current;
}

char *pcTaskGetName(TaskHandle_t task)
{
    return task->name;
}

void vApplicationMallocFailedHook(void)
{
    assert(suspensions == 0);
    failures++;
}

static void note_fault(const cm_fault *fault, void *context)
{
    (void)context;
    last_fault = *fault;
}

static void note_event(const cm_event *event, void *context)
{
    assert(event->heap != NULL && context == &events && suspensions > 0);
    events++;
}

static uintptr_t the_caller(const void *caller, void *context)
{
    (void)context;
    return (uintptr_t)caller;
}

void cm_freertos_configure(cm_config *config)
{
    config->owner = callers_are_owners ? the_caller : config->owner;
    config->on_fault = note_fault;
    config->on_event = note_event;
    config->context = &events;
}

static void act_as_heap_4(void)
{
    assert(xPortGetFreeHeapSize() == 0);
    assert(cm_owner(cm_freertos_heap(), pvPortMalloc(10)) == 0);
    started = true;
    current = &tasks[1];
    size_t free_before = xPortGetFreeHeapSize();
    char *block = pvPortCalloc(100, 10);
    assert((uintptr_t)block % portBYTE_ALIGNMENT == 0 && block[999] == 0 && traced_bytes == 1010);
    current = &tasks[0];
    vPortFree(block);
    vPortFree(block);
    vPortFree(NULL);
    assert(last_fault.kind == CM_FAULT_DOUBLE_FREE && last_fault.owner == (uintptr_t)&tasks[1]);
    assert(pvPortMalloc(0) == NULL && pvPortMalloc(8192) == NULL && failures == 2);
    assert(pvPortCalloc(SIZE_MAX / 2 + 2, 2) == NULL);

    HeapStats_t stats;
    vPortGetHeapStats(&stats);
    assert(stats.xNumberOfSuccessfulAllocations == 2 && stats.xNumberOfSuccessfulFrees == 1);
    assert(stats.xAvailableHeapSpaceInBytes == free_before && traced_bytes == 10 && events == 5);
    assert(stats.xMinimumEverFreeBytesRemaining < free_before - 1000);

    xPortResetHeapMinimumEverFreeHeapSize();
    vPortFree(pvPortMalloc(100));
    assert(free_before - xPortGetMinimumEverFreeHeapSize() - 100 < 100);
}

static void act_as_heap_5(void)
{
    static uint8_t small[2048], large[16384];
    vPortHeapResetState();
    vPortDefineHeapRegions(
        (HeapRegion_t[]){{small, sizeof small}, {large, sizeof large}, {NULL, 0}});
    HeapStats_t stats;
    vPortGetHeapStats(&stats);
    assert(stats.xNumberOfFreeBlocks == 2 && stats.xSizeOfSmallestFreeBlockInBytes < sizeof small);
    assert(stats.xSizeOfSmallestFreeBlockInBytes + stats.xSizeOfLargestFreeBlockInBytes ==
           stats.xAvailableHeapSpaceInBytes);
    assert((uintptr_t)pvPortMalloc(12000) - (uintptr_t)large < sizeof large);
}

__attribute__((noinline)) static void blame_callers(void)
{
    enum { THIS_FUNCTION_S_BYTES = 200 };
    vPortHeapResetState();
    callers_are_owners = true;
    uintptr_t first = cm_owner(cm_freertos_heap(), pvPortMalloc(1));
    uintptr_t second = cm_owner(cm_freertos_heap(), pvPortCalloc(1, 1));
    assert((uintptr_t)blame_callers < first && first < second &&
           second < (uintptr_t)blame_callers + THIS_FUNCTION_S_BYTES);
    callers_are_owners = false;
}

static void print(const char *text, size_t length, void *context)
{
    (void)context;
    fwrite(text, 1, length, stdout);
}

/* A new task allocates two blocks. */
static TaskHandle_t run_task(const char *name, size_t size)
{
    TaskHandle_t task = pvPortMalloc(sizeof *task);
    void *room_to_align = pvPortMalloc(64);
    strcpy(task->name, name);
    current = task;
    pvPortMalloc(size);
    pvPortMalloc(size);
    current = &tasks[1];
    vPortFree(room_to_align);
    return task;
}

/* Writes a running log, and then a snapshot as a log of its own. */
static void log_tasks(void)
{
    cm_log log;
    vPortHeapResetState();
    cm_log_start(&log, "running", print, NULL);
    cm_freertos_log_to(&log);
    current = &tasks[1];
    started = false;
    char *early = pvPortMalloc(1000);
    started = true;
    vPortFree(run_task("radio", 400));
    run_task("sensor", 200); /* It gets the same handle. */
    vPortFree(run_task("gone", 100));
    strcpy(pvPortMalloc(sizeof(StaticTask_t) - 1), "no task");
    early[1000] = 0;
    vPortFree(early);
    cm_log_finish(&log);

    cm_log_start(&log, "snapshot", print, NULL);
    cm_freertos_log_snapshot(&log);
    cm_log_finish(&log);
}

int main(void)
{
    act_as_heap_4();
    act_as_heap_5();
    blame_callers();
    log_tasks();
    return suspensions;
}
