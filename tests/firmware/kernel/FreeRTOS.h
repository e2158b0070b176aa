/* A stand-in for what the port uses of FreeRTOS.h. freertos.c is the kernel and the application. */
#ifndef COALMINE_TESTS_FIRMWARE_FREERTOS_H
#define COALMINE_TESTS_FIRMWARE_FREERTOS_H

#include <assert.h>
#include <stddef.h>
#include <stdint.h>

#define configSUPPORT_DYNAMIC_ALLOCATION 1
#define configAPPLICATION_ALLOCATED_HEAP 0
#define configUSE_MALLOC_FAILED_HOOK 1
#define configTOTAL_HEAP_SIZE ((size_t)8192)
#define configASSERT(condition) assert(condition)
#define INCLUDE_xTaskGetCurrentTaskHandle 1
#define INCLUDE_xTaskGetSchedulerState 1
#define portBYTE_ALIGNMENT 32
#define PRIVILEGED_DATA

extern size_t traced_bytes;
#define traceMALLOC(block, size) (traced_bytes += (block) != NULL ? (size) : 0)
#define traceFREE(block, size) (traced_bytes -= (size))

typedef struct {
    uint8_t *pucStartAddress;
    size_t xSizeInBytes;
} HeapRegion_t;

typedef struct {
    size_t xAvailableHeapSpaceInBytes, xMinimumEverFreeBytesRemaining;
    size_t xSizeOfLargestFreeBlockInBytes, xSizeOfSmallestFreeBlockInBytes, xNumberOfFreeBlocks;
    size_t xNumberOfSuccessfulAllocations, xNumberOfSuccessfulFrees;
} HeapStats_t;

void *pvPortMalloc(size_t size);
void *pvPortCalloc(size_t number, size_t size);
void vPortFree(void *block);
void vPortDefineHeapRegions(const HeapRegion_t *regions);
void vPortGetHeapStats(HeapStats_t *stats);
void vPortHeapResetState(void);
size_t xPortGetFreeHeapSize(void);
size_t xPortGetMinimumEverFreeHeapSize(void);
void xPortResetHeapMinimumEverFreeHeapSize(void);

#endif
