/* A program does things to descriptor 2, and a report must go where docs/reports.md says. */
#include "os/stderr.h"
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "system/cases.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

/* The harness keeps its own out of the way, beyond those that are searched. */
enum { LAST_SEARCHED = 127, FIRST_PARKED = 300, USUAL_COPY = 1000, STANDARD = 3 };

typedef enum deed {
    NOTHING,
    REDIRECT_AND_KEEP_SOURCE,
    REDIRECT_WITH_STDOUT,
    REDIRECT_AND_SAVE_OLD,
    REOPEN_STREAM,
    REDIRECT_TO_PIPE,
    REDIRECT_TO_PIPE_READ_ELSEWHERE,
    REDIRECT_TO_SOCKET_AND_SAVE_OLD,
    /* After these, descriptor 2 is no stderr. */
    CLOSE,
    OPEN_DATA_FILE,
    OPEN_DATA_FILE_THAT_IS_ALSO_READ,
    OPEN_DATA_FILE_WHILE_STDOUT_IS_THE_OLD,
    OPEN_PIPE,
    OPEN_SOCKET_TWICE,
    CLOSE_STREAM_AND_OPEN_FILE_TWICE,
    DEEDS
} deed;

static bool stream_is_closed;

WRAP(int, fileno_unlocked, (FILE * stream))
{
    return stream_is_closed ? -1 : __real_fileno_unlocked(stream);
}

static int parked(int descriptor)
{
    int copy = fcntl(descriptor, F_DUPFD_CLOEXEC, FIRST_PARKED);
    close(descriptor);
    return copy;
}

static void place(int descriptor, int number)
{
    dup2(descriptor, number);
    close(descriptor);
}

static int new_file(void)
{
    return parked(fuzz_file_with("", 0));
}

static void place_pair(bool sockets, int place_of_reader)
{
    int ends[2] = {-1, -1};
    REQUIRE((sockets ? socketpair(AF_UNIX, SOCK_STREAM, 0, ends) : pipe(ends)) == 0);
    place(parked(ends[0]), place_of_reader);
    place(ends[1], STDERR_FILENO);
}

/* What glibc's freopen leaves on stderr. Without such a mark, a copy must tell. */
static void mark_reopened(bool reopened, int spare)
{
#ifdef __GLIBC__
    enum { TIED_PUT_GET = 0x400 };
    (void)spare;
    stderr->_flags = (stderr->_flags & ~TIED_PUT_GET) | (reopened ? TIED_PUT_GET : 0);
#else
    if (reopened)
        dup2(STDERR_FILENO, spare);
#endif
}

static void commit(deed done, int spare)
{
    if (done == REDIRECT_AND_SAVE_OLD || done == REDIRECT_TO_SOCKET_AND_SAVE_OLD)
        dup2(STDERR_FILENO, spare);
    if (done == OPEN_DATA_FILE_WHILE_STDOUT_IS_THE_OLD)
        dup2(STDERR_FILENO, STDOUT_FILENO);
    if (done == REDIRECT_TO_PIPE || done == REDIRECT_TO_SOCKET_AND_SAVE_OLD ||
        done == OPEN_SOCKET_TWICE)
        place_pair(done != REDIRECT_TO_PIPE, LAST_SEARCHED + 1);
    else if (done == REDIRECT_TO_PIPE_READ_ELSEWHERE || done == OPEN_PIPE)
        place_pair(false, done == OPEN_PIPE ? (int)fuzz_pick(2) : spare);
    else if (done == CLOSE)
        close(STDERR_FILENO);
    else if (done != NOTHING)
        place(new_file(), STDERR_FILENO);
    mark_reopened(done == REOPEN_STREAM, spare);
    stream_is_closed = done == CLOSE_STREAM_AND_OPEN_FILE_TWICE;
    if (done == REDIRECT_AND_KEEP_SOURCE || done == OPEN_SOCKET_TWICE || stream_is_closed)
        dup2(STDERR_FILENO, spare);
    if (done == REDIRECT_WITH_STDOUT)
        dup2(STDERR_FILENO, (int)fuzz_pick(2));
    if (done == OPEN_DATA_FILE_THAT_IS_ALSO_READ)
        place(open(fuzz_path_of(STDERR_FILENO), O_RDONLY), spare);
    /* This one is too far off to be seen. */
    if (done == OPEN_DATA_FILE)
        dup2(STDERR_FILENO, LAST_SEARCHED + 1);
}

/* Returns where the copy must be. */
static int start(cm_stderr_copy copy)
{
    static const rlim_t limits[] = {USUAL_COPY + 1, USUAL_COPY, 128};
    struct rlimit real = {0};
    getrlimit(RLIMIT_NOFILE, &real);
    rlim_t limit = FUZZ_ONE_OF(limits);
    limit = limit < real.rlim_max ? limit : real.rlim_max;
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit, real.rlim_max});
    cm_stderr_start(copy);
    setrlimit(RLIMIT_NOFILE, &real);
    return limit > USUAL_COPY ? USUAL_COPY : (int)(limit - limit / 8);
}

void fuzz_check_stderr(void)
{
    cm_stderr_copy use = (cm_stderr_copy)fuzz_pick(3);
    deed done = (deed)fuzz_pick(DEEDS);
    bool on_terminal = fuzz_either();
    int first = on_terminal ? open("/dev/ptmx", O_RDWR | O_NOCTTY) : open("/dev/full", O_WRONLY);
    on_terminal &= first >= 0;
    first = first >= 0 ? parked(first) : new_file();
    int own[STANDARD];
    for (int i = 0; i < STANDARD; i++) {
        own[i] = parked(i);
        place(i == STDERR_FILENO ? first : new_file(), i);
    }
    int spare = fuzz_either() ? LAST_SEARCHED : fcntl(STDIN_FILENO, F_DUPFD, STANDARD);
    int copy = start(use);
    bool has_copy = fcntl(copy, F_GETFD) == FD_CLOEXEC;
    commit(done, spare);
    unsigned fate_of_copy = fuzz_pick(4);
    if (fate_of_copy == 2)
        close(copy);
    if (fate_of_copy == 3)
        place(new_file(), copy);

    sigset_t mask;
    sigset_t last_mask;
    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    int found = cm_stderr_descriptor();
    bool terminal = false;
    int last = cm_stderr_for_last_words(&terminal);
    pthread_sigmask(SIG_SETMASK, &mask, &last_mask);
    for (int i = 0; i < STANDARD; i++)
        place(own[i], i);
    close(spare), close(copy), close(LAST_SEARCHED + 1);
    stream_is_closed = false;
    mark_reopened(false, spare);

    bool copy_serves = use != CM_COPY_NONE && fate_of_copy < 2;
    int expected = done < CLOSE ? STDERR_FILENO : -1;
    if (copy_serves && (use == CM_COPY_ONLY || done >= CLOSE))
        expected = copy;
    REQUIRE(has_copy == (use != CM_COPY_NONE));
    REQUIRE(found == expected && last == (use == CM_COPY_ONLY ? copy : expected));
    if (last < 0)
        return;
    REQUIRE(terminal == (on_terminal && (last == copy || done == NOTHING)));
    bool may_lack_reader = last != copy && done >= REDIRECT_TO_PIPE;
    REQUIRE(sigismember(&last_mask, SIGPIPE) == (may_lack_reader || sigismember(&mask, SIGPIPE)));
}
