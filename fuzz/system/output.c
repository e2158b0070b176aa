/* A report goes to a reader that is quick, slow, stalled or gone. It must arrive whole or be given
 * up in time, and leave no trace in the process. */
#include "os/output.h"
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "system/cases.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { PATIENCE_MS = 2000, LONGEST = 24 << 10, PIPE_SIZE = 4096 };

typedef enum medium { FILE_BY_NAME, PIPE, SOCKET, MEDIA } medium;

static _Thread_local bool is_writing;
static struct {
    int end;
    int delay_ms; /* Before each time that it reads. */
    int waited_ms;
    unsigned setbacks; /* Writes that will have to be tried again. */
    char got[LONGEST + 1];
    size_t length;
} reader;

static void read_all(void)
{
    for (ssize_t got; (got = read(reader.end, reader.got + reader.length,
                                  sizeof reader.got - reader.length)) > 0;)
        reader.length += (size_t)got;
}

/* Time passes only here. */
WRAP(int, poll, (struct pollfd * wanted, nfds_t count, int timeout_ms))
{
    if (!is_writing)
        return __real_poll(wanted, count, timeout_ms);
    REQUIRE(reader.waited_ms < PATIENCE_MS && timeout_ms > 0);
    if (reader.waited_ms < reader.delay_ms) {
        reader.waited_ms += timeout_ms;
        return 0;
    }
    reader.waited_ms = 0;
    read_all();
    return __real_poll(wanted, count, 0);
}

WRAP(ssize_t, write, (int file, const void *bytes, size_t size))
{
    if (!is_writing || reader.setbacks == 0)
        return __real_write(file, bytes, size);
    errno = reader.setbacks-- % 2 == 0 ? EINTR : EAGAIN;
    return -1;
}

static int open_pair(medium kind)
{
    static const int numbers[] = {9, 10, 99, 100, 321};
    int ends[2] = {-1, -1};
    REQUIRE((kind == PIPE ? pipe(ends) : socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) == 0);
    ends[0] = fuzz_above_standard(ends[0]);
    fcntl(ends[0], F_SETPIPE_SZ, PIPE_SIZE);
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    reader.end = ends[0];
    int writer = fcntl(ends[1], F_DUPFD, FUZZ_ONE_OF(numbers));
    close(ends[1]);
    return writer;
}

static void choose_destination(cm_output *output, medium kind)
{
    REQUIRE(output->descriptor < 0);
    if (fuzz_either())
        REQUIRE(cm_output_to_file(output, "/dev/null") && !output->terminal);
    if (kind == FILE_BY_NAME) {
        reader.end = fuzz_file_with("", 0);
        REQUIRE(cm_output_to_file(output, fuzz_path_of(reader.end)));
        /* A FIFO with no reader must not hold the report up, and processes may share a log. */
        const int flags = O_NONBLOCK | O_APPEND;
        REQUIRE((fcntl(output->descriptor, F_GETFL) & flags) == flags);
    } else {
        int writer = open_pair(kind);
        int shared = fuzz_above_standard(dup(writer));
        cm_output_adopt(output, writer);
        /* Another writer may fill a pipe at any moment, and must not notice this one. */
        REQUIRE((fcntl(shared, F_GETFL) & O_NONBLOCK) == 0);
        REQUIRE(kind != PIPE || ((fcntl(output->descriptor, F_GETFL) & O_NONBLOCK) != 0 &&
                                 fcntl(writer, F_GETFD) < 0));
        close(shared);
    }
    int descriptor = output->descriptor;
    REQUIRE(kind == SOCKET || fcntl(descriptor, F_GETFD) == FD_CLOEXEC);
    REQUIRE(!cm_output_to_file(output, "/no/such/file"));
    cm_output_adopt(output, fuzz_either() ? -1 : 999);
    REQUIRE(output->descriptor == descriptor && !output->terminal);
    REQUIRE(output->socket == (kind == SOCKET) && output->regular_file == (kind == FILE_BY_NAME));
}

static void write_report(medium kind, bool reader_leaves)
{
    static const int delays[] = {0, 0, 1, PATIENCE_MS - 100, PATIENCE_MS};
    static const size_t lengths[] = {1, 0, PIPE_SIZE, PIPE_SIZE + 1, LONGEST};
    static char text[LONGEST];
    for (size_t i = text[0] != 0 ? LONGEST : 0; i < LONGEST; i++)
        text[i] = (char)(1 + i % 251);
    memset(&reader, 0, sizeof reader);
    reader.delay_ms = FUZZ_ONE_OF(delays);
    reader.setbacks = reader.delay_ms == 0 ? fuzz_pick(3) : 0;
    size_t length = FUZZ_ONE_OF(lengths);

    cm_output output;
    cm_output_begin(&output);
    int cancel_state = PTHREAD_CANCEL_ENABLE;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    REQUIRE(cancel_state == PTHREAD_CANCEL_DISABLE);
    choose_destination(&output, kind);
    if (reader_leaves) {
        close(reader.end);
        reader.end = -1;
    }
    is_writing = true;
    cm_output_write(&output, text, length);
    is_writing = false;
    REQUIRE(output.owned == (output.descriptor >= 0));
    bool arrives = length == 0 || (!reader_leaves && reader.delay_ms < PATIENCE_MS);
    REQUIRE((output.descriptor >= 0) == arrives);
    if (fuzz_rarely())
        raise(fuzz_either() ? SIGXFSZ : SIGTTOU);
    cm_output_end(&output);
    read_all();
    close(reader.end);
    REQUIRE(reader.length == (arrives ? length : 0) &&
            memcmp(reader.got, text, reader.length) == 0);
}

static void check_working_directory(void)
{
    char real[4096] = "";
    char found[sizeof real];
    REQUIRE(getcwd(real, sizeof real) != NULL);
    REQUIRE(cm_os_working_directory(found, strlen(real) + 1) && strcmp(found, real) == 0);
    REQUIRE(!cm_os_working_directory(found, strlen(real)));
}

void fuzz_check_output(void)
{
    medium kind = (medium)fuzz_pick(MEDIA);
    bool has_own_signal = fuzz_rarely();
    sigset_t broken_pipe;
    sigset_t mask;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(has_own_signal ? SIG_BLOCK : SIG_UNBLOCK, &broken_pipe, &mask);
    if (has_own_signal)
        raise(SIGPIPE);

    int own_cancel_state = fuzz_either() ? PTHREAD_CANCEL_ENABLE : PTHREAD_CANCEL_DISABLE;
    pthread_setcancelstate(own_cancel_state, NULL);
    write_report(kind, kind != FILE_BY_NAME && fuzz_pick(4) == 3);

    REQUIRE((sigtimedwait(&broken_pipe, NULL, &(struct timespec){0}) == SIGPIPE) == has_own_signal);
    sigset_t left;
    pthread_sigmask(SIG_SETMASK, &mask, &left);
    REQUIRE(sigismember(&left, SIGPIPE) == has_own_signal && !sigismember(&left, SIGXFSZ));
    int cancel_state = PTHREAD_CANCEL_DISABLE;
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &cancel_state);
    REQUIRE(cancel_state == own_cancel_state);
    check_working_directory();
}
