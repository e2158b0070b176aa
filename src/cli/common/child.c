#include "cli/common/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/common/descendants.h"
#include "cli/common/inspect.h"
#include "cli/common/message.h"

enum { SIGNALLED_STATUS = 128, GRACE_NANOSECONDS = 250 * 1000 * 1000 };

typedef struct supervisor {
    run_step *step;
    void *context;
    descendants watch;
    int signals;
    int timer;
    int news; /* Readable while either of those is, or the watch's door. */
} supervisor;

static char missed[DESCENDANTS_TEXT_SIZE];

/* What the program must inherit, although the supervisor changes it for itself. */
typedef struct inheritance {
    sigset_t mask;
    struct sigaction child_action;
    pid_t parent;
} inheritance;

static _Noreturn void become(const char *path, char *const *command, const inheritance *inherited)
{
    /* SIGKILL is the one signal that cannot be passed on. */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() != inherited->parent)
        raise(SIGKILL);
    sigaction(SIGCHLD, &inherited->child_action, NULL);
    sigprocmask(SIG_SETMASK, &inherited->mask, NULL);
    execvp(path, command);
    int reason = errno;
    cli_error("cannot run %s: %s", path,
              reason == ENOENT ? "its interpreter or loader is missing" : strerror(reason));
    _exit(reason == ENOENT ? RUN_EXIT_NOT_FOUND : RUN_EXIT_CANNOT_EXECUTE);
}

/* Whoever is at the other end of a pipe must notice when the program closes it. */
static void let_go_of(int descriptor)
{
    int flags = fcntl(descriptor, F_GETFD);
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    bool inherited = flags >= 0 && (flags & FD_CLOEXEC) == 0;
    if (null >= 0 && inherited)
        dup2(null, descriptor);
    if (null >= 0)
        close(null);
}

static void suffer(int number)
{
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    signal(number, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    raise(number);
    sigprocmask(SIG_BLOCK, &only, NULL);
}

/* A terminal signals the whole process group, so the program has had its own copy. Only a
 * hang-up goes to the session's leader alone. */
static bool needs_passing_on(const struct signalfd_siginfo *info, pid_t child)
{
    if (info->ssi_code == SI_KERNEL)
        return info->ssi_signo == SIGALRM || (info->ssi_signo == SIGHUP && getsid(0) == getpid());
    return info->ssi_code <= 0 && (pid_t)info->ssi_pid != child && (pid_t)info->ssi_pid != getpid();
}

/* Also reaps the orphans that come to a subreaper, or to a container's first process. */
static bool has_news(pid_t child, int *status)
{
    bool found = false;
    int latest = 0;
    for (pid_t changed; (changed = waitpid(-1, &latest, WNOHANG | WUNTRACED)) > 0;) {
        if (changed == child) {
            *status = latest;
            found = true;
        }
    }
    return found;
}

/* False if what interrupted the work was no signal. */
static bool work_until_signal(supervisor *self, struct signalfd_siginfo *info)
{
    while (self->step(self->context, self->news))
        continue;
    if (self->watch.host.door >= 0)
        cli_host_answer(&self->watch.host);
    return read(self->signals, info, sizeof *info) == sizeof *info;
}

static int wait_for(supervisor *self, pid_t child)
{
    bool suspending = false;
    for (;;) {
        struct signalfd_siginfo info;
        if (!work_until_signal(self, &info))
            continue;
        if (needs_passing_on(&info, child))
            kill(child, (int)info.ssi_signo);
        suspending = info.ssi_signo == SIGTSTP || (suspending && info.ssi_signo != SIGCONT);

        int status = 0;
        if (!has_news(child, &status))
            continue;
        if (!WIFSTOPPED(status))
            return status;
        /* Follow it into job control, but not into a stop that was aimed at it alone:
         * nobody would think of continuing the supervisor. */
        if (WSTOPSIG(status) != SIGSTOP || suspending)
            suffer(WSTOPSIG(status));
    }
}

/* A helper often ends just after the program, when it sees their pipe close. */
static void wait_for_stragglers(supervisor *self)
{
    timerfd_settime(self->timer, 0, &(struct itimerspec){.it_value.tv_nsec = GRACE_NANOSECONDS},
                    NULL);
    for (uint64_t expiries;
         descendants_remain(&self->watch) && read(self->timer, &expiries, sizeof expiries) < 0;) {
        struct signalfd_siginfo info;
        work_until_signal(self, &info);
        while (waitpid(-1, NULL, WNOHANG) > 0)
            continue;
    }
}

static bool listen_to(const supervisor *self, int descriptor)
{
    return epoll_ctl(self->news, EPOLL_CTL_ADD, descriptor,
                     &(struct epoll_event){.events = EPOLLIN}) == 0;
}

static bool listen_for_news(supervisor *self, const sigset_t *signals)
{
    self->signals = signalfd(-1, signals, SFD_CLOEXEC | SFD_NONBLOCK);
    self->timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    self->news = epoll_create1(EPOLL_CLOEXEC);
    return self->signals >= 0 && self->timer >= 0 && self->news >= 0 &&
           listen_to(self, self->signals) && listen_to(self, self->timer) &&
           (self->watch.host.door < 0 || listen_to(self, self->watch.host.door));
}

int run_child(const char *path, char *const *command, run_step *step, void *context, int *status)
{
    supervisor self = {.step = step, .context = context};
    descendants_watch(&self.watch);
    inheritance inherited = {.parent = getpid()};
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &inherited.mask);
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &inherited.child_action);
    pid_t child = listen_for_news(&self, &all) ? fork() : -1;
    if (child < 0)
        return cli_error("cannot start %s: %s", path, strerror(errno));
    if (child == 0)
        become(path, command, &inherited);

    let_go_of(STDIN_FILENO);
    let_go_of(STDOUT_FILENO);
    *status = wait_for(&self, child);
    wait_for_stragglers(&self);
    descendants_conclude(&self.watch, missed);
    while (step(context, -1))
        continue;
    return 0;
}

const char *run_child_missed(void)
{
    return missed[0] != '\0' ? missed : NULL;
}

int run_mirror_status(int status)
{
    if (WIFEXITED(status))
        return WEXITSTATUS(status);
    /* The core that matters is the program's. */
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    prctl(PR_SET_DUMPABLE, 0);
    suffer(WTERMSIG(status));
    return SIGNALLED_STATUS + WTERMSIG(status);
}
