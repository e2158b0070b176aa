#include "cli/run/server.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "cli/common/message.h"

/* A reporter that says nothing for this long, in a debugger say, makes way for the next. */
enum { PATIENCE_MS = 20 * 1000 };

bool run_server_open(run_server *server)
{
    *server = (run_server){.client = -1, .has_stderr = fcntl(STDERR_FILENO, F_GETFD) >= 0};
    server->listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    /* Bound without a name, a socket is given a free one in the abstract namespace. */
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    socklen_t size = sizeof address;
    if (server->listener >= 0 &&
        bind(server->listener, (struct sockaddr *)&address, sizeof address.sun_family) == 0 &&
        listen(server->listener, SOMAXCONN) == 0 &&
        getsockname(server->listener, (struct sockaddr *)&address, &size) == 0) {
        memcpy(server->name, address.sun_path + 1, sizeof server->name - 1);
        return true;
    }
    cli_error("cannot open a socket for reports: %s", strerror(errno));
    return false;
}

static void hang_up(run_server *server)
{
    if (server->client >= 0)
        close(server->client);
    server->client = -1;
}

void run_server_close(run_server *server)
{
    hang_up(server);
    close(server->listener);
    run_symbolizer_close(&server->symbolizer);
}

static void admit(run_server *server)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    server->client = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (server->client >= 0 &&
        (getsockopt(server->client, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 ||
         peer.uid != geteuid()))
        hang_up(server);
}

static bool welcome(run_server *server, const cm_run_greeting *greeting)
{
    if (greeting->protocol != CM_RUN_PROTOCOL || greeting->event >= CM_RUN_EVENT_COUNT)
        return false;
    server->events[greeting->event]++;

    char byte = 0;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {0};
    struct msghdr answer = {.msg_iov = &(struct iovec){&byte, 1}, .msg_iovlen = 1};
    if (server->has_stderr) {
        answer.msg_control = control;
        answer.msg_controllen = sizeof control;
        struct cmsghdr *attached = (struct cmsghdr *)control;
        *attached = (struct cmsghdr){
            .cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
        memcpy(CMSG_DATA(attached), &(int){STDERR_FILENO}, sizeof(int));
    }
    return sendmsg(server->client, &answer, MSG_NOSIGNAL) == 1;
}

static bool resolve(run_server *server, cm_code_place *place)
{
    cm_source_places sources;
    place->module[sizeof place->module - 1] = '\0';
    run_symbolize(&server->symbolizer, place, &sources);
    return send(server->client, &sources, sizeof sources, MSG_NOSIGNAL) == sizeof sources;
}

static void answer(run_server *server)
{
    union {
        cm_run_greeting greeting;
        cm_code_place place;
    } request;
    ssize_t size = recv(server->client, &request, sizeof request, 0);
    bool goes_on = (size == sizeof request.greeting && welcome(server, &request.greeting)) ||
                   (size == sizeof request.place && resolve(server, &request.place));
    if (!goes_on)
        hang_up(server);
}

bool run_server_step(run_server *server, int interrupt)
{
    bool serving = server->client >= 0;
    struct pollfd watched[] = {
        {.fd = serving ? server->client : server->listener, .events = POLLIN},
        {.fd = interrupt, .events = POLLIN}};
    int idle_timeout = interrupt >= 0 ? -1 : 0;
    int ready = poll(watched, 2, serving ? PATIENCE_MS : idle_timeout);
    if (ready < 0)
        return errno == EINTR;
    if (watched[1].revents != 0 || (ready == 0 && !serving))
        return false;
    if (ready == 0)
        hang_up(server);
    else if (serving)
        answer(server);
    else
        admit(server);
    return true;
}
