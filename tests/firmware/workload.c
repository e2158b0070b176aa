/* Runs a workload in a buffer of BUFFER bytes, and logs it. Exits with 1 if a request fails. */
#if __has_include(<coalmine/trace.h>)
#include <coalmine/trace.h>
#else
#include "coalmine.h"
#endif

#include <stdio.h>
#include <unistd.h>

#ifndef BUFFER
#define BUFFER 65536
#endif

#ifndef OFFSET
#define OFFSET 0
#endif

static _Alignas(256) char memory[OFFSET + BUFFER];
static cm_log heap_log;
static cm_heap *heap;

static void print(const char *text, size_t length, void *context)
{
    (void)context;
    write(STDOUT_FILENO, text, length);
}

#if defined(MIXED)
static uintptr_t radio(const void *caller, void *context)
{
    (void)caller, (void)context;
    return 7;
}

/* What a device does before it resets. */
static void dump(const cm_fault *fault, void *context)
{
    cm_log_start(context, "at the fault", print, NULL);
    cm_log_name_owner(context, 7, "radio");
    cm_log_snapshot_unlocked(context, heap);
    cm_log_fault(fault, context);
    cm_log_finish(context);
    _exit(0);
}

static const cm_config config = {.quarantine = 3,
                                 .owner = radio,
                                 .on_fault = dump,
                                 .on_event = MIXED ? cm_log_event : NULL,
                                 .context = &heap_log};

static bool work(void)
{
    char *blocks[24] = {0};
    for (unsigned turn = 0; turn < 200; turn++) {
        char **block = &blocks[turn * 7 % 24];
        size_t size = 1 + turn * 97 % 700;
        if (turn % 5 == 0) {
            cm_free(heap, *block);
            *block = cm_aligned_alloc(heap, OFFSET != 0 ? 128 : CM_GRANULE, size);
        } else {
            *block = cm_realloc(heap, *block, size);
        }
        if (*block == NULL)
            return false;
    }
    if (!MIXED)
        cm_free(heap, blocks[0] + 1);
    return true;
}
#else
static const cm_config config = {.on_event = cm_log_event, .context = &heap_log};

static bool work(void)
{
    for (int frame = 0; frame < 32; frame++) {
        if (cm_alloc(heap, 1514) == NULL)
            return false;
    }
    return true;
}
#endif

int main(void)
{
    if (config.on_event != NULL)
        cm_log_start(&heap_log, "device", print, NULL);
    heap = cm_heap_init(memory + OFFSET, BUFFER, &config);
    bool served = heap != NULL && work();
    cm_log_finish(&heap_log);
    return served ? 0 : 1;
}
