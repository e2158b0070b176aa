#include "os/trap.h"

#include <errno.h>
#include <stddef.h>

void cm_os_catch_traps(cm_trap_handler *handler)
{
    int saved_errno = errno;
    struct sigaction current;
    if (sigaction(SIGSEGV, NULL, &current) == 0 && current.sa_handler == SIG_DFL) {
        struct sigaction ours = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | SA_ONSTACK};
        sigaction(SIGSEGV, &ours, NULL);
    }
    errno = saved_errno;
}

void cm_os_pass_trap_on(void)
{
    /* The signal is blocked until the handler returns, so a core dump shows the
     * faulting instruction. Raising covers a signal that was sent, not caused. */
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    (void)raise(SIGSEGV);
}
