/* Plays the kernel and the application for the FreeRTOS port. */
#include "FreeRTOS.h"
#include "coalmine.h"
#include "task.h"

size_t traced_bytes;
static int suspensions, failures, events;
static bool started;
static char tasks[2];
static char *current = &tasks[0];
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

void *xTaskGetCurrentTaskHandle(void)
{
    return current;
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

void cm_freertos_configure(cm_config *config)
{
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

int main(void)
{
    act_as_heap_4();
    act_as_heap_5();
    return suspensions;
}
