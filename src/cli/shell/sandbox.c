#include "cli/shell/sandbox.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#include "cli/common/message.h"
#include "cli/shell/report.h"
#include "heap/memory.h"

/* Seals depend on the key and the address. With both fixed, a script always does the same. */
#define FIXED_KEY UINT64_C(0x636F616C6D696E65)
#define PREFERRED_ADDRESS ((void *)0x40000000)

static void report_fault(const cm_fault *fault, void *context)
{
    shell_sandbox *sandbox = context;
    sandbox->faults++;
    shell_print_fault(sandbox, fault);
}

static bool note_bounds(const cm_zone *only_run, void *context)
{
    shell_sandbox *sandbox = context;
    sandbox->begin = shell_address_of(sandbox, only_run->start);
    sandbox->end = sandbox->begin + only_run->extent;
    return false;
}

static void discard_heap(shell_sandbox *sandbox)
{
    if (sandbox->heap != NULL)
        cm_heap_destroy(sandbox->heap);
    shell_names_clear(&sandbox->names);
}

bool shell_sandbox_reset(shell_sandbox *sandbox)
{
    discard_heap(sandbox);
    madvise(sandbox->buffer, sandbox->size, MADV_DONTNEED); /* Zeroes it. */
    sandbox->heap = cm_heap_init(sandbox->buffer, sandbox->size, &sandbox->config);
    if (sandbox->heap != NULL)
        cm_walk(sandbox->heap, note_bounds, sandbox);
    return sandbox->heap != NULL;
}

bool shell_sandbox_open(shell_sandbox *sandbox, size_t size, cm_config config)
{
    config.key = FIXED_KEY;
    config.on_fault = report_fault;
    config.context = sandbox;
    *sandbox = (shell_sandbox){.config = config, .size = size};
    sandbox->buffer =
        mmap(PREFERRED_ADDRESS, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (sandbox->buffer == MAP_FAILED) {
        cli_error("cannot get %zu bytes for the heap: %s", size, strerror(errno));
        return false;
    }
    if (!shell_sandbox_reset(sandbox)) {
        cli_error("%zu bytes are too few for a heap with a quarantine of %zu blocks", size,
                  config.quarantine);
        shell_sandbox_close(sandbox);
        return false;
    }
    return true;
}

void shell_sandbox_close(shell_sandbox *sandbox)
{
    discard_heap(sandbox);
    munmap(sandbox->buffer, sandbox->size);
}

bool shell_sandbox_holds(const shell_sandbox *sandbox, size_t address, size_t count)
{
    return address >= sandbox->begin && address < sandbox->end && count <= sandbox->end - address;
}

unsigned char shell_peek(const shell_sandbox *sandbox, size_t address)
{
    size_t in_word = address % sizeof(cm_word);
    uint64_t word = cm_load_word(sandbox->buffer + address - in_word);
    return ((const unsigned char *)&word)[in_word];
}

void shell_poke(const shell_sandbox *sandbox, size_t address, unsigned char byte)
{
    cm_store_byte(sandbox->buffer + address, byte);
}
