#include "malloc/leaks/trigger.h"

#include "malloc/state/locks.h"
#include "os/spare_stack.h"
#include "report/report.h"

#include <errno.h>
#include <signal.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { RETRY_NS = 200 * 1000 };

/* The thread may hold locks that the snapshot needs. A helper thread would change how the program
 * forks and unshares, so a timer sends the signal again. It is the kernel's own, since the C
 * library's may allocate, and it brings its id along to be deleted. */
static void try_again_soon(int number)
{
    struct sigevent event = {
        .sigev_notify = SIGEV_SIGNAL, .sigev_signo = number, .sigev_value.sival_int = RETRY_NS};
    int timer = 0;
    if (syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer) != 0 ||
        syscall(SYS_timer_settime, timer, 0, &(struct itimerspec){.it_value.tv_nsec = RETRY_NS},
                NULL) != 0)
        cm_report_notice(CM_OPTIONS, "no snapshot: the heap was busy; send the signal again");
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)context;
    int saved_errno = errno;
    if (info->si_code == SI_TIMER && info->si_value.sival_int == RETRY_NS) /* Not the program's. */
        syscall(SYS_timer_delete, info->si_timerid);
    size_t size = 0;
    if (cm_is_reentered() || cm_spare_stack(&size) != NULL) {
        try_again_soon(number);
    } else {
        cm_malloc_report_live();
        if (cm_malloc_report_leaks() == 0)
            cm_report_notice(CM_OPTIONS, "the leak check found nothing");
    }
    errno = saved_errno;
}

void cm_trigger_start(void)
{
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
    int number = (int)CM_OPTIONS->snapshot_signal;
    if (number != 0 && sigaction(number, &action, NULL) != 0)
        cm_report_notice(CM_OPTIONS, "snapshot_signal has no effect: that signal cannot be caught");
}
