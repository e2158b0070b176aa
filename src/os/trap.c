#include "os/trap.h"

#include "os/global.h"
#include "os/pages.h"

#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { SIGNAL_STACK_SIZE = 128 << 10, RESETS = (int)SA_RESETHAND, OUR_FLAGS = SA_SIGINFO | RESETS };

/* A handler and its share of OUR_FLAGS are one word, since a fault may come at any moment. */
#define WANTS_INFO ((uintptr_t)1 << 63)
#define ONLY_ONCE ((uintptr_t)1 << 62)

typedef void full_handler(int number, siginfo_t *info, void *context);

static CM_GLOBAL struct {
    void (*listener)(const cm_trap *trap);
    cm_sigaction *system;
    uintptr_t handlers[2];
    void *signal_stack;
} traps;

static uintptr_t *handler_of(int number)
{
    return &traps.handlers[number == SIGBUS];
}

static void on_unhandled(int number, siginfo_t *info, void *context)
{
    traps.listener(&(cm_trap){number, info, context, false});
}

static void on_handled(int number, siginfo_t *info, void *context)
{
    traps.listener(&(cm_trap){number, info, context, true});
}

static const struct sigaction unhandled = {.sa_sigaction = on_unhandled,
                                           .sa_flags = SA_SIGINFO | SA_ONSTACK};

bool cm_os_is_caught(int number)
{
    return traps.listener != NULL && (number == SIGSEGV || number == SIGBUS);
}

static uintptr_t packed(const struct sigaction *action)
{
    return (uintptr_t)action->sa_sigaction | (action->sa_flags & SA_SIGINFO ? WANTS_INFO : 0) |
           (action->sa_flags & RESETS ? ONLY_ONCE : 0);
}

static full_handler *function_in(uintptr_t handler)
{
    return (full_handler *)(handler & ~(WANTS_INFO | ONLY_ONCE));
}

static void disguise(struct sigaction *action, uintptr_t handler)
{
    if (action->sa_sigaction == on_unhandled) {
        action->sa_handler = SIG_DFL;
        action->sa_flags = 0;
    } else if (action->sa_sigaction == on_handled) {
        action->sa_sigaction = function_in(handler);
        action->sa_flags = (action->sa_flags & ~OUR_FLAGS) |
                           (handler & WANTS_INFO ? SA_SIGINFO : 0) |
                           (handler & ONLY_ONCE ? RESETS : 0);
    }
}

int cm_os_trap_sigaction(int number, const struct sigaction *action, struct sigaction *old)
{
    uintptr_t old_handler = __atomic_load_n(handler_of(number), __ATOMIC_RELAXED);
    struct sigaction ours;
    if (action != NULL && action->sa_handler == SIG_DFL) {
        action = &unhandled;
    } else if (action != NULL && action->sa_handler != SIG_IGN &&
               action->sa_sigaction != on_handled && action->sa_sigaction != on_unhandled) {
        old_handler = __atomic_exchange_n(handler_of(number), packed(action), __ATOMIC_ACQ_REL);
        ours = *action;
        ours.sa_sigaction = on_handled;
        ours.sa_flags = (action->sa_flags & ~OUR_FLAGS) | SA_SIGINFO;
        action = &ours;
    }
    int result = traps.system(number, action, old);
    if (result == 0 && old != NULL)
        disguise(old, old_handler);
    return result;
}

/* The C library's name for it may lead back here. */
static long signal_stack_call(const stack_t *stack, stack_t *old)
{
    return syscall(SYS_sigaltstack, stack, old);
}

void cm_os_lend_signal_stack(void)
{
    int saved_errno = errno;
    stack_t stack = {0};
    if (signal_stack_call(NULL, &stack) == 0 && (stack.ss_flags & SS_DISABLE) != 0)
        traps.signal_stack = cm_os_map_fenced(SIGNAL_STACK_SIZE);
    if (traps.signal_stack != NULL)
        signal_stack_call(&(stack_t){.ss_sp = traps.signal_stack, .ss_size = SIGNAL_STACK_SIZE},
                          NULL);
    errno = saved_errno;
}

void cm_os_withdraw_signal_stack(void)
{
    int saved_errno = errno;
    stack_t stack = {0};
    if (traps.signal_stack != NULL && signal_stack_call(NULL, &stack) == 0 &&
        stack.ss_sp == traps.signal_stack)
        signal_stack_call(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
    errno = saved_errno;
}

static void catch_signal(int number)
{
    struct sigaction current;
    if (traps.system(number, NULL, &current) == 0)
        cm_os_trap_sigaction(number, &current, NULL);
}

void cm_os_catch_traps(void (*listener)(const cm_trap *trap), cm_sigaction *system)
{
    int saved_errno = errno;
    traps.system = system;
    traps.listener = listener;
    catch_signal(SIGSEGV);
    catch_signal(SIGBUS);
    errno = saved_errno;
}

void cm_os_pass_trap_on(const cm_trap *trap)
{
    if (!trap->program_handles) {
        /* The signal is blocked until the handler returns, so a core dump shows the
         * faulting instruction. Raising covers a signal that was sent, not caused. */
        traps.system(trap->number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
        (void)raise(trap->number);
        return;
    }
    uintptr_t handler = __atomic_load_n(handler_of(trap->number), __ATOMIC_ACQUIRE);
    if (handler & ONLY_ONCE)
        traps.system(trap->number, &unhandled, NULL);
    /* Like the kernel, this passes all three to a handler of either form. */
    function_in(handler)(trap->number, trap->info, trap->context);
}
