#include "report/supervisor.h"

#include <poll.h>
#include <stddef.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

/* Reading the debug information of a large program takes a while, and other
 * reports may be ahead of this one. */
enum { PATIENCE_SECONDS = 60 };

static time_t seconds_now(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec;
}

/* Sends a request and returns the length of its answer, or -1. */
static ssize_t ask(int connection, const void *request, size_t size, struct msghdr *answer)
{
    if (send(connection, request, size, MSG_NOSIGNAL) != (ssize_t)size)
        return -1;
    struct pollfd ready = {.fd = connection, .events = POLLIN};
    for (time_t deadline = seconds_now() + PATIENCE_SECONDS; seconds_now() < deadline;)
        if (poll(&ready, 1, 1000) > 0)
            return recvmsg(connection, answer, MSG_CMSG_CLOEXEC);
    return -1;
}

static bool reach(int connection, const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = strlen(name);
    if (length >= sizeof address.sun_path)
        return false;
    memcpy(address.sun_path + 1, name, length);
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + length);

    /* Once the supervisor is gone, any user can take its name. */
    struct ucred peer;
    socklen_t peer_size = sizeof peer;
    return connect(connection, (struct sockaddr *)&address, size) == 0 &&
           getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &peer_size) == 0 &&
           peer.uid == geteuid();
}

static bool greet(int connection, cm_run_event event, int *lent_stderr)
{
    cm_run_greeting greeting = {CM_RUN_PROTOCOL, event};
    char byte = 0;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
    struct msghdr answer = {.msg_iov = &(struct iovec){&byte, 1},
                            .msg_iovlen = 1,
                            .msg_control = control,
                            .msg_controllen = sizeof control};
    if (ask(connection, &greeting, sizeof greeting, &answer) != 1)
        return false;
    const struct cmsghdr *attached = CMSG_FIRSTHDR(&answer);
    if (attached != NULL && attached->cmsg_type == SCM_RIGHTS &&
        attached->cmsg_len == CMSG_LEN(sizeof(int)))
        memcpy(lent_stderr, CMSG_DATA(attached), sizeof(int));
    return true;
}

int cm_supervisor_connect(const char *name, cm_run_event event, int *lent_stderr)
{
    *lent_stderr = -1;
    if (name[0] == '\0')
        return -1;
    int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (connection >= 0 && !(reach(connection, name) && greet(connection, event, lent_stderr))) {
        close(connection);
        return -1;
    }
    return connection;
}

bool cm_supervisor_resolve(int *connection, const cm_code_place *place, cm_source_places *sources)
{
    if (*connection < 0)
        return false;
    struct msghdr answer = {.msg_iov = &(struct iovec){sources, sizeof *sources}, .msg_iovlen = 1};
    if (ask(*connection, place, sizeof *place, &answer) != sizeof *sources || sources->count == 0 ||
        sources->count > CM_MAX_INLINED_CALLS) {
        close(*connection);
        *connection = -1;
        return false;
    }
    for (cm_source_place *source = sources->places; source < sources->places + sources->count;
         source++) {
        source->function[sizeof source->function - 1] = '\0';
        source->file[sizeof source->file - 1] = '\0';
    }
    return true;
}
