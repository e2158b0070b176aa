/* Uses malloc from newlib, from the main loop and from an interrupt, and then
 * makes a classic mistake. Exits with 0 if the heap did all that it should. */
#define _DEFAULT_SOURCE /* strdup */

#include "board.h"
#include "heap.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TICKS = 2000, TICK_CYCLES = 2503 };

static volatile unsigned ticks;

static const char *bank_of(const void *block)
{
    if (cm_block_of(heap, block) == NULL)
        return "no bank";
    return (uintptr_t)block >= (uintptr_t)psram_begin ? "PSRAM" : "SRAM";
}

static bool use_both_banks(void)
{
    char *name = strdup("sensor");
    char *frame = calloc(160, 120);
    printf("newlib's strdup is in %s\n", bank_of(name));
    printf("a 19200-byte frame is in %s\n", bank_of(frame));
    bool served = name != NULL && frame != NULL;
    free(name);
    free(frame);
    return served;
}

void on_tick(void)
{
    static char *message;
    free(message);
    message = malloc(1 + ticks++ % 90);
}

static bool share_with_an_interrupt(void)
{
    static char *buffers[16];
    cm_check_cursor cursor = {0};
    bool intact = true;
    set_tick(TICK_CYCLES);
    for (unsigned turn = 0; intact && ticks < TICKS; turn++) {
        char **buffer = &buffers[turn % 16];
        *buffer = realloc(*buffer, 1 + turn * 37 % 900);
        /* What an idle task would do: a little checking, with interrupts off briefly. */
        intact = *buffer != NULL && cm_check_step(heap, &cursor, 1, NULL);
    }
    set_tick(0);
    intact = intact && cursor.passes > 0 && last_fault.kind == 0 && cm_check(heap);
    printf("after %d interrupts that allocate, the heap is %s\n", TICKS,
           intact ? "intact" : "damaged");
    return intact;
}

static bool catch_an_overflow(void)
{
    const char *volatile text = "coalmine";
    char *volatile copy = malloc(strlen(text)); /* No room for the terminator. */
    strcpy(copy, text);
    free(copy);
    printf("caught %s at byte %d of a block of %u\n", cm_fault_name(last_fault.kind),
           (int)((uintptr_t)last_fault.address - (uintptr_t)last_fault.block),
           (unsigned)last_fault.size);
    return last_fault.kind == CM_FAULT_OVERFLOW;
}

int main(void)
{
    bool worked = use_both_banks() && share_with_an_interrupt() && catch_an_overflow();
    struct mallinfo info = mallinfo();
    printf("%u bytes: %u used, %u free; lowest free %u\n", (unsigned)info.arena,
           (unsigned)info.uordblks, (unsigned)info.fordblks, (unsigned)cm_stats(heap).lowest_free);
    return worked ? 0 : 1;
}
