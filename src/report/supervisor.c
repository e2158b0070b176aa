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

static bool reach(int connection, const cm_run_address *supervisor)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    memcpy(address.sun_path + 1, supervisor->socket, sizeof supervisor->socket);
    socklen_t size = offsetof(struct sockaddr_un, sun_path) + 1 + sizeof supervisor->socket;
    return connect(connection, (struct sockaddr *)&address, size) == 0;
}

static bool greet(int connection, const cm_run_address *supervisor, cm_run_event event,
                  int *lent_stderr)
{
    cm_run_greeting greeting = {CM_RUN_PROTOCOL, event, supervisor->of_reporter};
    cm_run_secret proof = {0};
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
    struct msghdr answer = {.msg_iov = &(struct iovec){&proof, sizeof proof},
                            .msg_iovlen = 1,
                            .msg_control = control,
                            .msg_controllen = sizeof control};
    if (ask(connection, &greeting, sizeof greeting, &answer) < 0)
        return false;
    const struct cmsghdr *attached = CMSG_FIRSTHDR(&answer);
    if (attached != NULL && attached->cmsg_type == SCM_RIGHTS &&
        attached->cmsg_len == CMSG_LEN(sizeof(int)))
        memcpy(lent_stderr, CMSG_DATA(attached), sizeof(int));
    return memcmp(&proof, &supervisor->of_supervisor, sizeof proof) == 0;
}

static bool hang_up(int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
    return false;
}

int cm_supervisor_connect(const char *address, cm_run_event event, int *lent_stderr)
{
    *lent_stderr = -1;
    if (strlen(address) < offsetof(cm_run_address, mailbox))
        return -1;
    const cm_run_address *supervisor = (const cm_run_address *)address;
    int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (connection >= 0 &&
        !(reach(connection, supervisor) && greet(connection, supervisor, event, lent_stderr))) {
        hang_up(&connection);
        hang_up(lent_stderr);
    }
    return connection;
}

bool cm_supervisor_submit(int *connection, const cm_run_finding *finding, bool *is_new)
{
    char verdict = 0;
    struct msghdr answer = {.msg_iov = &(struct iovec){&verdict, 1}, .msg_iovlen = 1};
    if (*connection < 0 || ask(*connection, finding, cm_run_finding_size(finding), &answer) != 1)
        return hang_up(connection);
    *is_new = verdict != 0;
    return true;
}

bool cm_supervisor_resolve(int *connection, const cm_code_place *place, cm_source_places *sources)
{
    struct msghdr answer = {.msg_iov = &(struct iovec){sources, sizeof *sources}, .msg_iovlen = 1};
    if (*connection < 0 || ask(*connection, place, sizeof *place, &answer) <= 0 ||
        sources->count == 0 || sources->count > CM_MAX_INLINED_CALLS)
        return hang_up(connection);
    for (cm_source_place *source = sources->places; source < sources->places + sources->count;
         source++) {
        source->function[sizeof source->function - 1] = '\0';
        source->file[sizeof source->file - 1] = '\0';
    }
    return true;
}
