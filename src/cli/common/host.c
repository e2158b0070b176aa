#include "cli/common/host.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static bool make_secret(cm_secret *secret)
{
    if (getrandom(secret, sizeof *secret, 0) != sizeof *secret)
        return false;
    for (size_t i = 0; i < CM_SECRET_LENGTH; i++)
        secret->digits[i] = "0123456789abcdef"[secret->digits[i] & 0xF];
    return true;
}

/* Bound without a name, a socket is given a free one in the abstract namespace. Where there can be
 * no socket, the way through /proc remains. */
static int open_door(char name[CM_DOOR_NAME_LENGTH])
{
    struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = "------"};
    socklen_t size = sizeof address;
    int door = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (door >= 0 && bind(door, (struct sockaddr *)&address, sizeof address.sun_family) == 0)
        getsockname(door, (struct sockaddr *)&address, &size);
    memcpy(name, address.sun_path + 1, CM_DOOR_NAME_LENGTH);
    return door;
}

/* The limit on the size of files holds for this one too, and must not end the command. */
static bool resize(int file, size_t size)
{
    struct sigaction before;
    sigaction(SIGXFSZ, &(struct sigaction){.sa_handler = SIG_IGN}, &before);
    bool resized = ftruncate(file, (off_t)size) == 0;
    sigaction(SIGXFSZ, &before, NULL);
    return resized;
}

bool cli_host_open(cli_host *host, const char *variable, size_t size)
{
    cm_invitation invitation = {0};
    host->door = open_door(invitation.door);
    host->file = memfd_create(variable, MFD_CLOEXEC);
    snprintf(invitation.path, sizeof invitation.path, "/proc/%u/fd/%u", (unsigned)getpid(),
             (unsigned)host->file);
    host->memory = host->file >= 0 && resize(host->file, size)
                       ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, host->file, 0)
                       : MAP_FAILED;
    if (host->memory == MAP_FAILED || !make_secret(&invitation.password) ||
        !make_secret(&invitation.proof) || setenv(variable, (const char *)&invitation, 1) != 0) {
        host->memory = NULL;
        return false;
    }
    host->password = invitation.password;
    memcpy(host->memory, &invitation.proof, sizeof invitation.proof);
    return true;
}

void cli_host_answer(const cli_host *host)
{
    cm_secret password;
    struct sockaddr_un guest;
    socklen_t guest_size = sizeof guest;
    if (recvfrom(host->door, &password, sizeof password, 0, (struct sockaddr *)&guest,
                 &guest_size) != sizeof password ||
        memcmp(&password, &host->password, sizeof password) != 0)
        return;

    char byte = 0;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {0};
    struct cmsghdr *attached = (struct cmsghdr *)control;
    *attached = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(attached), &host->file, sizeof host->file);
    sendmsg(host->door,
            &(struct msghdr){.msg_name = &guest,
                             .msg_namelen = guest_size,
                             .msg_iov = &(struct iovec){&byte, 1},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control},
            MSG_NOSIGNAL);
}
