/* Hears of memory faults, SIGSEGV and SIGBUS, in front of the program's own handlers.
 *
 * Whether the program has a handler is kept by the kernel, as the choice between two entry points.
 * So a child of vfork that resets its signals changes nothing in its parent. */
#ifndef COALMINE_OS_TRAP_H
#define COALMINE_OS_TRAP_H

#include <signal.h>
#include <stdbool.h>

typedef struct cm_trap {
    int number;
    siginfo_t *info;
    void *context;
    bool program_handles; /* The program has a handler for it. */
} cm_trap;

typedef int cm_sigaction(int number, const struct sigaction *action, struct sigaction *old);

/* `system` must reach the kernel without coming back to cm_os_trap_sigaction. */
void cm_os_catch_traps(void (*listener)(const cm_trap *trap), cm_sigaction *system);

/* Gives this thread a stack for signals, so that an overflow of its own is heard too. It is short,
 * and must go before a handler of the program's can run on it. */
void cm_os_lend_signal_stack(void);
void cm_os_withdraw_signal_stack(void);

bool cm_os_is_caught(int number);

/* sigaction for a signal that is caught, as it would answer if it were not. */
int cm_os_trap_sigaction(int number, const struct sigaction *action, struct sigaction *old);

/* From the listener: does what would have happened without it. Either the program's handler runs,
 * or the signal ends the program once the listener returns. */
void cm_os_pass_trap_on(const cm_trap *trap);

#endif
