/* A program sets handlers for memory faults, and has some. Behind the listener, it must see what a
 * plain kernel would show it. */
#include "malloc/api/traps.h"
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "known/layer_state.h"
#include "os/pages.h"
#include "os/trap.h"
#include "system/cases.h"

#include <errno.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { STEPS = 12, UNTOUCHED_ERRNO = 9999 };

/* The library's own functions of these names. */
typedef void (*plain_handler)(int number);
int cm_dropin_sigaction(int number, const struct sigaction *action, struct sigaction *old);
int cm_dropin_sigaltstack(const stack_t *stack, stack_t *old);
plain_handler cm_dropin_signal(int number, plain_handler action);
plain_handler iso_signal(int number, plain_handler action) __asm__("cm_dropin__sysv_signal");

/* By whether the signal is SIGBUS. */
static struct sigaction in_kernel[2];
static struct sigaction without_listener[2];

static cm_trap heard;
static void (*handled_by)(int, siginfo_t *, void *);

static int kernel_sigaction(int number, const struct sigaction *action, struct sigaction *old)
{
    if (number != SIGSEGV && number != SIGBUS)
        return number;
    struct sigaction before = in_kernel[number == SIGBUS];
    if (action != NULL)
        in_kernel[number == SIGBUS] = *action;
    if (old != NULL)
        *old = before;
    errno = 0;
    return 0;
}

static int kernel_sigaltstack(const stack_t *stack, stack_t *old)
{
    return (int)syscall(SYS_sigaltstack, stack, old);
}

/* For what is not the library's business, these only say that they were reached. */
static plain_handler libc_signal(int number, plain_handler action)
{
    (void)number, (void)action;
    return (plain_handler)(void (*)(void))libc_signal;
}

static plain_handler libc_iso_signal(int number, plain_handler action)
{
    (void)number, (void)action;
    return (plain_handler)(void (*)(void))libc_iso_signal;
}

static _Thread_local bool is_the_c_library;

WRAP(BEFORE_SHADOW void *, dlsym, (void *module, const char *name))
{
    if (!is_the_c_library)
        return __real_dlsym(module, name);
    if (strstr(name, "signal") != NULL)
        return name[0] == '_' ? (void *)libc_iso_signal : (void *)libc_signal;
    return strcmp(name, "sigaction") == 0 ? (void *)kernel_sigaction : (void *)kernel_sigaltstack;
}

static void listener(const cm_trap *trap)
{
    heard = *trap;
    cm_os_pass_trap_on(trap);
}

static void first_handler(int number, siginfo_t *info, void *context)
{
    REQUIRE(number == heard.number && info == heard.info && context == heard.context);
    handled_by = first_handler;
}

static void second_handler(int number, siginfo_t *info, void *context)
{
    first_handler(number, info, context);
    handled_by = second_handler;
}

static struct sigaction choose_action(void)
{
    static const int flags[] = {SA_SIGINFO, (int)SA_RESETHAND, SA_ONSTACK, SA_NODEFER};
    struct sigaction action = {.sa_handler = SIG_DFL};
    unsigned kind = fuzz_pick(4);
    if (kind == 1)
        action.sa_handler = SIG_IGN;
    if (kind < 2)
        return action;
    action.sa_sigaction = kind == 2 ? first_handler : second_handler;
    for (size_t i = 0; i < FUZZ_COUNT(flags); i++)
        action.sa_flags |= fuzz_either() ? flags[i] : 0;
    sigaddset(&action.sa_mask, SIGUSR1);
    return action;
}

static void call_sigaction(int number, const struct sigaction *action)
{
    struct sigaction *plain = &without_listener[number == SIGBUS];
    struct sigaction old = *plain;
    REQUIRE(cm_dropin_sigaction(number, action, fuzz_rarely() ? NULL : &old) == 0);
    REQUIRE(old.sa_sigaction == plain->sa_sigaction && old.sa_flags == plain->sa_flags);
    REQUIRE(sigismember(&old.sa_mask, SIGUSR1) == sigismember(&plain->sa_mask, SIGUSR1));
    if (action != NULL)
        *plain = *action;
}

static void check_passing_on(int number, plain_handler action)
{
    bool is_iso = fuzz_either();
    plain_handler (*set)(int, plain_handler) = is_iso ? iso_signal : cm_dropin_signal;
    REQUIRE((void *)set(number, action) ==
            (is_iso ? (void *)libc_iso_signal : (void *)libc_signal));
}

static void call_signal(int number, plain_handler action)
{
    struct sigaction *plain = &without_listener[number == SIGBUS];
    bool is_iso = fuzz_either();
    check_passing_on(number, SIG_ERR);
    REQUIRE((is_iso ? iso_signal : cm_dropin_signal)(number, action) == plain->sa_handler);
    *plain = (struct sigaction){.sa_handler = action};
    if (action != SIG_DFL)
        plain->sa_flags = is_iso ? (int)(SA_RESETHAND | SA_NODEFER) : SA_RESTART;
}

/* Returns whether the program lives. */
static bool fault(int number)
{
    struct sigaction *plain = &without_listener[number == SIGBUS];
    const struct sigaction *real = &in_kernel[number == SIGBUS];
    if (plain->sa_handler == SIG_IGN) {
        REQUIRE(real->sa_handler == SIG_IGN);
        return true;
    }
    bool handles = plain->sa_handler != SIG_DFL;
    int shared_flags =
        handles ? plain->sa_flags & (SA_ONSTACK | SA_NODEFER | SA_RESTART) : SA_ONSTACK;
    REQUIRE(real->sa_flags == (SA_SIGINFO | shared_flags));
    sigset_t only;
    sigset_t mask;
    sigemptyset(&only);
    sigaddset(&only, number);
    pthread_sigmask(SIG_BLOCK, &only, &mask);
    siginfo_t info;
    heard = (cm_trap){0};
    handled_by = NULL;
    real->sa_sigaction(number, &info, &only);
    bool raised = sigtimedwait(&only, NULL, &(struct timespec){0}) == number;
    pthread_sigmask(SIG_SETMASK, &mask, NULL);

    REQUIRE(heard.number == number && heard.info == &info && heard.context == &only);
    REQUIRE(heard.program_handles == handles && handled_by == plain->sa_sigaction);
    REQUIRE(raised == !handles && (real->sa_handler == SIG_DFL) == !handles);
    if ((plain->sa_flags & (int)SA_RESETHAND) != 0)
        *plain = (struct sigaction){.sa_handler = SIG_DFL};
    return handles;
}

static stack_t swap_signal_stack(const stack_t *stack)
{
    stack_t old = {0};
    syscall(SYS_sigaltstack, stack, &old);
    return old;
}

static void check_lent_stack(void)
{
    static char memory[64 << 10];
    const stack_t programs = {.ss_sp = memory, .ss_size = sizeof memory};
    const stack_t none = {.ss_flags = SS_DISABLE};
    bool has_own = fuzz_either();
    stack_t engines = swap_signal_stack(has_own ? &programs : &none);
    errno = UNTOUCHED_ERRNO;
    cm_os_lend_signal_stack();
    stack_t lent = swap_signal_stack(NULL);
    REQUIRE(lent.ss_sp != NULL && (lent.ss_sp == memory) == has_own && lent.ss_flags == 0);
    bool replaces = fuzz_either();
    swap_signal_stack(replaces ? &programs : NULL);
    /* It stays until the program asks for its stack, or may get a handler onto it. */
    REQUIRE(cm_dropin_sigaction(SIGUSR1, &(struct sigaction){.sa_flags = SA_RESTART}, NULL) ==
            SIGUSR1);
    REQUIRE(swap_signal_stack(NULL).ss_sp == (replaces ? memory : lent.ss_sp));
    stack_t shown = {0};
    if (fuzz_either())
        REQUIRE(cm_dropin_sigaltstack(NULL, &shown) == 0 &&
                shown.ss_sp == (has_own || replaces ? memory : NULL));
    else
        cm_dropin_sigaction(SIGUSR1, &(struct sigaction){.sa_flags = SA_ONSTACK}, NULL);
    REQUIRE(errno == UNTOUCHED_ERRNO);
    REQUIRE(swap_signal_stack(&engines).ss_sp == (has_own || replaces ? memory : NULL));
    if (!has_own)
        cm_os_unmap_fenced(lent.ss_sp, lent.ss_size);
}

void fuzz_check_traps(void)
{
    fuzz_clear_layer_state();
    for (size_t i = 0; i < FUZZ_COUNT(in_kernel); i++)
        in_kernel[i] = without_listener[i] = choose_action();
    REQUIRE(!cm_os_is_caught(SIGSEGV));
    is_the_c_library = true;
    if (fuzz_either())
        check_passing_on(SIGSEGV, SIG_IGN);
    else
        REQUIRE(cm_dropin_sigaltstack(NULL, &(stack_t){0}) == 0);
    is_the_c_library = false;
    REQUIRE(cm_next_sigaction() == kernel_sigaction);
    errno = UNTOUCHED_ERRNO;
    cm_os_catch_traps(listener, kernel_sigaction);
    REQUIRE(errno == UNTOUCHED_ERRNO);
    REQUIRE(cm_os_is_caught(SIGSEGV) && cm_os_is_caught(SIGBUS) && !cm_os_is_caught(SIGILL));
    check_lent_stack();
    for (size_t step = 0; step < STEPS; step++) {
        int number = fuzz_either() ? SIGBUS : SIGSEGV;
        struct sigaction action = choose_action();
        unsigned deed = fuzz_pick(5);
        if (deed == 4)
            call_signal(number, action.sa_handler);
        if (deed < 2)
            call_sigaction(number, deed == 0 ? &action : NULL);
        /* What a raw system call has shown the program may come back through sigaction. */
        if (deed == 2) {
            action = in_kernel[number == SIGBUS];
            cm_os_trap_sigaction(number, &action, NULL);
        }
        if (deed == 3 && !fault(number))
            return;
    }
}
