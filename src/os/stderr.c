#include "os/stderr.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    HIGHEST_COPY = 1000, /* Far above those that programs and shells pick, yet within select's. */
    SEARCHED_DESCRIPTORS = 128,
};

static struct {
    struct stat inherited; /* Zeros if there was none. */
    bool terminal;
    FILE *stream;
    cm_stderr_copy use_of_copy;
    int copy;
} known;

static int make_copy(void)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    rlim_t lowest = limit.rlim_cur > HIGHEST_COPY ? HIGHEST_COPY : limit.rlim_cur * 7 / 8;
    return fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, (int)lowest);
}

void cm_stderr_start(cm_stderr_copy copy)
{
    known.stream = stderr;
    if (fstat(STDERR_FILENO, &known.inherited) != 0)
        return;
    known.terminal = S_ISCHR(known.inherited.st_mode) && isatty(STDERR_FILENO);
    known.copy = copy != CM_COPY_NONE ? make_copy() : -1;
    known.use_of_copy = known.copy >= 0 ? copy : CM_COPY_NONE;
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool stream_is_closed(void)
{
    return known.stream != NULL && fileno_unlocked(known.stream) != STDERR_FILENO;
}

static bool stream_was_reopened(void)
{
#ifdef __GLIBC__
    enum { TIED_PUT_GET = 0x400 }; /* Every stream has it but the first three, until freopen. */
    return known.stream != NULL && (known.stream->_flags & TIED_PUT_GET) != 0;
#else
    return false;
#endif
}

/* Tells a file that dup2 put there from one that was handed the number, by what dup2 leaves
 * behind: the descriptor that it copied, or a copy of the stderr that it replaced. */
static bool was_put_there(const struct stat *now)
{
    for (int other = 0; other < SEARCHED_DESCRIPTORS; other++) {
        struct stat status;
        if (other == STDERR_FILENO || fstat(other, &status) != 0)
            continue;
        if (other > STDERR_FILENO && other != known.copy && is_same_file(&status, &known.inherited))
            return true;
        if (!is_same_file(&status, now) || S_ISSOCK(now->st_mode))
            continue;
        if (syscall(SYS_write, other, "", 0) == 0)
            return true;
        if (other < STDERR_FILENO) /* As the reading end would be, had pipe made both. */
            return false;
    }
    return S_ISFIFO(now->st_mode);
}

/* `*now` is left as it was if the kernel does not tell. */
static bool is_still_stderr(struct stat *now)
{
    if (fstat(STDERR_FILENO, now) != 0)
        return errno != EBADF && !stream_is_closed();
    return is_same_file(now, &known.inherited) ||
           (!stream_is_closed() && (stream_was_reopened() || was_put_there(now)));
}

static int find(struct stat *now)
{
    if (known.use_of_copy != CM_COPY_ONLY && is_still_stderr(now))
        return STDERR_FILENO;
    /* The program may have closed the copy too, and opened a file in its place. */
    if (known.use_of_copy != CM_COPY_NONE &&
        (fstat(known.copy, now) == 0 ? is_same_file(now, &known.inherited) : errno != EBADF))
        return known.copy;
    return known.use_of_copy == CM_COPY_ONLY && is_still_stderr(now) ? STDERR_FILENO : -1;
}

int cm_stderr_descriptor(void)
{
    struct stat now;
    return find(&now);
}

int cm_stderr_for_last_words(bool *terminal)
{
    struct stat now = known.inherited;
    int descriptor = known.use_of_copy == CM_COPY_ONLY ? known.copy : find(&now);
    bool inherited = is_same_file(&now, &known.inherited);
    *terminal = inherited && known.terminal;
    /* A pipe of the program's own making may have no reader, and the end must be abort's. */
    if (!inherited && (S_ISFIFO(now.st_mode) || S_ISSOCK(now.st_mode))) {
        sigset_t broken_pipe;
        sigemptyset(&broken_pipe);
        sigaddset(&broken_pipe, SIGPIPE);
        pthread_sigmask(SIG_BLOCK, &broken_pipe, NULL);
    }
    return descriptor;
}
