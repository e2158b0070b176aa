#include "cli/run/server.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "cli/common/message.h"

enum {
    /* A reporter that says nothing for this long, in a debugger say, makes way for the next. */
    PATIENCE_MS = 20 * 1000,
    COLLECTION_MS = 3 * 1000,
};

static bool make_secret(cm_run_secret *secret)
{
    unsigned char random[sizeof secret->digits];
    if (getrandom(random, sizeof random, 0) != sizeof random)
        return false;
    for (size_t i = 0; i < sizeof random; i++)
        secret->digits[i] = "0123456789abcdef"[random[i] % 16];
    return true;
}

bool run_server_open(run_server *server)
{
    *server = (run_server){.client = -1, .has_stderr = fcntl(STDERR_FILENO, F_GETFD) >= 0};
    /* What is opened from here on must not be taken for stderr. */
    for (int null = 0; null >= 0 && fcntl(STDERR_FILENO, F_GETFD) < 0;)
        null = open("/dev/null", O_WRONLY | O_CLOEXEC);
    server->listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    /* Bound without a name, a socket is given a free one in the abstract namespace. */
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    socklen_t size = sizeof address;
    if (server->listener >= 0 &&
        bind(server->listener, (struct sockaddr *)&address, sizeof address.sun_family) == 0 &&
        listen(server->listener, SOMAXCONN) == 0 &&
        getsockname(server->listener, (struct sockaddr *)&address, &size) == 0 &&
        make_secret(&server->address.of_reporter) && make_secret(&server->address.of_supervisor)) {
        run_letters_open(&server->letters, &server->address);
        memcpy(server->address.socket, address.sun_path + 1, sizeof server->address.socket);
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
    for (size_t i = 0; i < server->caller_count; i++)
        close(server->callers[i]);
    run_letters_close(&server->letters);
    run_findings_release(&server->findings);
    run_symbolizer_close(&server->symbolizer);
}

static int take_caller(run_server *server, size_t index)
{
    int caller = server->callers[index];
    memmove(server->callers + index, server->callers + index + 1,
            (--server->caller_count - index) * sizeof caller);
    return caller;
}

/* A stranger who says nothing holds up nobody, and is pushed out in time. */
static void admit(run_server *server)
{
    int caller = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if ((caller < 0 && errno == EMFILE && server->caller_count > 0) ||
        server->caller_count == RUN_MOST_CALLERS)
        close(take_caller(server, 0));
    if (caller >= 0)
        server->callers[server->caller_count++] = caller;
}

static bool is_same_secret(const cm_run_secret *a, const cm_run_secret *b)
{
    int difference = 0; /* In a time that tells nothing. */
    for (size_t i = 0; i < sizeof a->digits; i++)
        difference |= a->digits[i] ^ b->digits[i];
    return difference == 0;
}

static bool welcome(run_server *server)
{
    cm_run_greeting greeting;
    if (recv(server->client, &greeting, sizeof greeting, 0) != sizeof greeting ||
        greeting.protocol != CM_RUN_PROTOCOL ||
        !is_same_secret(&greeting.secret, &server->address.of_reporter))
        return false;
    server->reports++;
    server->leak_searches += greeting.event == CM_EVENT_OF_LEAK_SEARCH;
    server->failed_searches += greeting.event == CM_EVENT_OF_FAILED_SEARCH;

    struct iovec proof = {&server->address.of_supervisor, sizeof(cm_run_secret)};
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {0};
    struct msghdr answer = {.msg_iov = &proof, .msg_iovlen = 1};
    if (server->has_stderr) {
        answer.msg_control = control;
        answer.msg_controllen = sizeof control;
        struct cmsghdr *attached = (struct cmsghdr *)control;
        *attached = (struct cmsghdr){
            .cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
        memcpy(CMSG_DATA(attached), &(int){STDERR_FILENO}, sizeof(int));
    }
    return sendmsg(server->client, &answer, MSG_NOSIGNAL) > 0;
}

static bool resolve(run_server *server, cm_code_place *place)
{
    cm_source_places sources;
    place->module[sizeof place->module - 1] = '\0';
    run_symbolize(&server->symbolizer, place, &sources);
    size_t size = offsetof(cm_source_places, places) + sources.count * sizeof *sources.places;
    return send(server->client, &sources, size, MSG_NOSIGNAL) > 0;
}

static bool judge(run_server *server, const cm_run_finding *finding)
{
    char is_new = (char)run_findings_add(&server->findings, finding, server->reports);
    return send(server->client, &is_new, 1, MSG_NOSIGNAL) > 0;
}

static bool answer(run_server *server)
{
    union {
        cm_code_place place;
        cm_run_finding finding;
    } request;
    ssize_t size = recv(server->client, &request, sizeof request, 0);
    if (size == sizeof request.place)
        return resolve(server, &request.place);
    return size >= (ssize_t)offsetof(cm_run_finding, frames) &&
           (size_t)size == cm_run_finding_size(&request.finding) && judge(server, &request.finding);
}

static bool serve_client(run_server *server, int interrupt)
{
    struct pollfd watched[] = {{.fd = interrupt, .events = POLLIN},
                               {.fd = server->client, .events = POLLIN}};
    int ready = poll(watched, 2, PATIENCE_MS);
    if (ready < 0)
        return errno == EINTR;
    if (watched[0].revents != 0)
        return false;
    if (ready == 0 || !answer(server))
        hang_up(server);
    return true;
}

static bool await_client(run_server *server, int interrupt)
{
    enum { INTERRUPT, LISTENER, CALLERS };
    struct pollfd watched[CALLERS + RUN_MOST_CALLERS] = {
        {.fd = interrupt, .events = POLLIN}, {.fd = server->listener, .events = POLLIN}};
    for (size_t i = 0; i < server->caller_count; i++)
        watched[CALLERS + i] = (struct pollfd){.fd = server->callers[i], .events = POLLIN};
    int ready = poll(watched, CALLERS + server->caller_count, interrupt >= 0 ? COLLECTION_MS : 0);
    if (ready < 0)
        return errno == EINTR;
    if (watched[INTERRUPT].revents != 0)
        return false;
    if (ready == 0) {
        run_letters_collect(&server->letters, interrupt < 0, &server->findings, &server->reports);
        return interrupt >= 0;
    }
    for (size_t i = 0; i < server->caller_count; i++) {
        if (watched[CALLERS + i].revents != 0) {
            server->client = take_caller(server, i);
            if (!welcome(server))
                hang_up(server);
            return true;
        }
    }
    admit(server);
    return true;
}

bool run_server_step(run_server *server, int interrupt)
{
    return (server->client >= 0 ? serve_client : await_client)(server, interrupt);
}
