#include "cli/common/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/common/inspect.h"
#include "cli/common/message.h"

enum { SIGNALLED_STATUS = 128 };

/* What the program must inherit, although the supervisor changes it for itself. */
typedef struct inheritance {
    sigset_t mask;
    struct sigaction child_action;
    pid_t supervisor;
} inheritance;

static _Noreturn void become(const char *path, char *const *command, const inheritance *inherited)
{
    /* SIGKILL is the one signal that cannot be passed on. */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() != inherited->supervisor)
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

static int wait_for(pid_t child, int signals, run_step *step, void *context)
{
    bool suspending = false;
    for (;;) {
        while (step(context, signals))
            continue;
        struct signalfd_siginfo info;
        if (read(signals, &info, sizeof info) != sizeof info)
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

int run_child(const char *path, char *const *command, run_step *step, void *context, int *status)
{
    inheritance inherited = {.supervisor = getpid()};
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &inherited.mask);
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &inherited.child_action);
    int signals = signalfd(-1, &all, SFD_CLOEXEC | SFD_NONBLOCK);
    pid_t child = signals >= 0 ? fork() : -1;
    if (child < 0)
        return cli_error("cannot start %s: %s", path, strerror(errno));
    if (child == 0)
        become(path, command, &inherited);

    let_go_of(STDIN_FILENO);
    let_go_of(STDOUT_FILENO);
    *status = wait_for(child, signals, step, context);
    close(signals);
    while (step(context, -1))
        continue;
    return 0;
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
