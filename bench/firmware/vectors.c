/* All that newlib's semihosting start-up lacks to run on an emulated Cortex-M. */
#include <unistd.h>

void _start(void);

static void on_hard_fault(void)
{
    _exit(3);
}

/* _start moves the stack to where the emulator says. */
static long long first_stack[32];

__attribute__((section(".vectors"), used)) const struct {
    void *stack;
    void (*handlers[3])(void);
} vectors = {first_stack + 32, {_start, on_hard_fault, on_hard_fault}};
