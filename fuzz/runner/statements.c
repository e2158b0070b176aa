#include "runner/statements.h"

#include "runner/compare.h"

#include <stdarg.h>

fuzz_text run_pointer_in_c(size_t address)
{
    if (address >= MODEL_ARENA_SIZE)
        return fuzz_say("(void *)0x%jxU", (uintmax_t)(uintptr_t)run_pointer(address));
    for (unsigned slot = 0; slot < FUZZ_SLOTS && address != 0; slot++)
        if (fuzz_state.slots[slot] == address)
            return fuzz_say("p[%u]", slot);
    return run_name(address);
}

void run_state_in_c(const char *format, ...)
{
    char statement[2 * FUZZ_TEXT_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(statement, sizeof statement, format, arguments);
    va_end(arguments);
    fuzz_state.observer.on_statement(statement, fuzz_state.observer.context);
}

void run_assign_in_c(unsigned slot, const void *result, const char *format, ...)
{
    if (fuzz_state.observer.on_statement == NULL)
        return;
    char call[FUZZ_TEXT_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(call, sizeof call, format, arguments);
    va_end(arguments);
    if (result != NULL)
        run_state_in_c("p[%u] = %s; /* %s */", slot, call, run_name(run_address(result)).text);
    else
        run_state_in_c("%s; /* NULL */", call);
}
