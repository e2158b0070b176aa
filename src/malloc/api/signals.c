/* Keeps a program's handler for memory faults from replacing ours, and ours from showing. For any
 * other signal, and wherever no handler of ours is installed, these only pass the call on. */
#include "malloc/api/entry.h"
#include "malloc/api/traps.h"
#include "os/global.h"

#include <dlfcn.h>

typedef void (*handler)(int number);
typedef handler handler_setter(int number, handler action);

/* Looked up at start-up, since signal handlers call these. */
static CM_GLOBAL struct {
    cm_sigaction *sigaction;
    int (*sigaltstack)(const stack_t *stack, stack_t *old);
    handler_setter *signal;
    handler_setter *sysv_signal;
} next;

cm_sigaction *cm_next_sigaction(void)
{
    if (next.sigaction == NULL) {
        *(void **)&next.sigaltstack = dlsym(RTLD_NEXT, "sigaltstack");
        *(void **)&next.signal = dlsym(RTLD_NEXT, "signal");
        *(void **)&next.sysv_signal = dlsym(RTLD_NEXT, "__sysv_signal");
        *(void **)&next.sigaction = dlsym(RTLD_NEXT, "sigaction");
    }
    return next.sigaction;
}

CM_EXPORT int CM_ENTRY(sigaction)(int number, const struct sigaction *action, struct sigaction *old)
{
    if (action != NULL && (action->sa_flags & SA_ONSTACK) != 0)
        cm_os_withdraw_signal_stack();
    return (cm_os_is_caught(number) ? cm_os_trap_sigaction : cm_next_sigaction())(number, action,
                                                                                  old);
}

/* A program that asks must find no stack but its own: Rust's runtime then makes one. */
CM_EXPORT int CM_ENTRY(sigaltstack)(const stack_t *stack, stack_t *old)
{
    cm_next_sigaction();
    cm_os_withdraw_signal_stack();
    return next.sigaltstack(stack, old);
}

static handler set_handler(handler_setter *const *otherwise, int number, handler action,
                           unsigned flags)
{
    cm_next_sigaction();
    if (!cm_os_is_caught(number) || action == SIG_ERR)
        return (*otherwise)(number, action);
    struct sigaction old;
    struct sigaction wanted = {.sa_handler = action, .sa_flags = (int)flags};
    return cm_os_trap_sigaction(number, &wanted, &old) == 0 ? old.sa_handler : SIG_ERR;
}

CM_EXPORT handler CM_ENTRY(signal)(int number, handler action)
{
    return set_handler(&next.signal, number, action, SA_RESTART);
}

/* What `signal` means in a program that was compiled as strict ISO C, on glibc. */
CM_EXPORT handler iso_signal(int number, handler action) __asm__(CM_SYMBOL_PREFIX "__sysv_signal");

handler iso_signal(int number, handler action)
{
    return set_handler(&next.sysv_signal, number, action, SA_RESETHAND | SA_NODEFER);
}
