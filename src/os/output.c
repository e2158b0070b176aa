#include "os/output.h"

#include "os/stderr.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    PATIENCE_MS = 2000, /* For a reader that takes nothing. */
    POLL_MS = 100,
};

/* What a write can raise. */
static const int write_signals[] = {SIGPIPE, SIGXFSZ, SIGTTOU};
enum { WRITE_SIGNAL_COUNT = sizeof write_signals / sizeof write_signals[0] };

void cm_output_begin(cm_output *output)
{
    *output = (cm_output){.descriptor = -1};
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &output->cancel_state);
    sigset_t blocked;
    sigemptyset(&blocked);
    for (size_t i = 0; i < WRITE_SIGNAL_COUNT; i++)
        sigaddset(&blocked, write_signals[i]);
    pthread_sigmask(SIG_BLOCK, &blocked, &output->signal_mask);
    sigpending(&output->pending_before);
}

static void release(cm_output *output)
{
    if (output->owned)
        close(output->descriptor);
    output->descriptor = -1;
    output->owned = false;
}

void cm_output_end(cm_output *output)
{
    release(output);
    sigset_t pending;
    sigpending(&pending);
    for (size_t i = 0; i < WRITE_SIGNAL_COUNT; i++) {
        int number = write_signals[i];
        if (sigismember(&pending, number) && !sigismember(&output->pending_before, number)) {
            sigset_t ours;
            sigemptyset(&ours);
            sigaddset(&ours, number);
            sigtimedwait(&ours, NULL, &(struct timespec){0});
        }
    }
    pthread_sigmask(SIG_SETMASK, &output->signal_mask, NULL);
    pthread_setcancelstate(output->cancel_state, NULL);
}

/* Another writer can fill a pipe between poll and write. O_NONBLOCK on the shared
 * description would disturb other processes, so open a description of our own. */
static int reopen_nonblocking(int descriptor)
{
    char path[] = "/proc/self/fd/0123456789";
    char *digit = path + sizeof "/proc/self/fd/" - 1;
    for (int rest = descriptor; rest >= 10; rest /= 10)
        digit++;
    digit[1] = '\0';
    for (int rest = descriptor; *digit != '/'; rest /= 10)
        *digit-- = (char)('0' + rest % 10);
    return open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
}

static bool use(cm_output *output, int descriptor, bool owned)
{
    struct stat status = {0}; /* A sandbox may refuse to tell. */
    if (descriptor < 0 || (fstat(descriptor, &status) != 0 && errno == EBADF))
        return false;
    bool writable = (fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY;
    int own = writable && S_ISFIFO(status.st_mode) ? reopen_nonblocking(descriptor) : -1;
    if (own >= 0 && owned)
        close(descriptor);
    release(output);
    output->descriptor = own >= 0 ? own : descriptor;
    output->owned = owned || own >= 0;
    output->regular_file = S_ISREG(status.st_mode);
    output->socket = S_ISSOCK(status.st_mode);
    output->terminal = S_ISCHR(status.st_mode) && isatty(output->descriptor);
    return true;
}

void cm_output_to_stderr(cm_output *output)
{
    use(output, cm_stderr_descriptor(), false);
}

bool cm_output_to_file(cm_output *output, const char *path)
{
    /* Private, since a report shows heap contents and addresses. */
    int flags = O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK | O_CLOEXEC | O_NOCTTY;
    return use(output, open(path, flags, S_IRUSR | S_IWUSR), true);
}

void cm_output_adopt(cm_output *output, int descriptor)
{
    use(output, descriptor, true);
}

/* How many bytes went out without waiting more than POLL_MS, or -1 if none will. */
static ssize_t write_some(const cm_output *output, const char *bytes, size_t length)
{
    struct pollfd ready = {.fd = output->descriptor, .events = POLLOUT};
    if (poll(&ready, 1, POLL_MS) == 0)
        return 0;
    if (!output->regular_file && length > PIPE_BUF)
        length = PIPE_BUF;
    ssize_t written = output->socket ? send(output->descriptor, bytes, length, MSG_DONTWAIT)
                                     : write(output->descriptor, bytes, length);
    return written < 0 && (errno == EINTR || errno == EAGAIN) ? 0 : written;
}

void cm_output_write(cm_output *output, const char *bytes, size_t length)
{
    int waited_ms = 0;
    while (length > 0 && output->descriptor >= 0) {
        ssize_t written = write_some(output, bytes, length);
        waited_ms = written == 0 ? waited_ms + POLL_MS : 0;
        if (written < 0 || waited_ms >= PATIENCE_MS) {
            release(output);
            return;
        }
        bytes += written;
        length -= (size_t)written;
    }
}

bool cm_os_working_directory(char *path, size_t capacity)
{
    memset(path, 0, capacity); /* MemorySanitizer does not see what a raw system call writes. */
    return syscall(SYS_getcwd, path, capacity) > 0 && path[0] == '/';
}
