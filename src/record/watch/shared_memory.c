/* Raw system calls where the C library's wrappers are cancellation points. */
#include "record/watch/shared_memory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

/* Closes the file. */
static void *map_if_proven(int file, size_t size, const cm_secret *proof)
{
    if (file < 0)
        return NULL;
    struct stat status;
    void *memory = fstat(file, &status) == 0 && (size_t)status.st_size == size
                       ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
                       : MAP_FAILED;
    syscall(SYS_close, file);
    if (memory == MAP_FAILED)
        return NULL;
    if (memcmp(memory, proof, sizeof *proof) == 0)
        return memory;
    munmap(memory, size);
    return NULL;
}

/* Asks until it is answered, or until the command is no longer there to ask. */
static int ask_for_file(int line, const cm_secret *password)
{
    char byte;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {0};
    struct msghdr answer = {.msg_iov = &(struct iovec){&byte, 1},
                            .msg_iovlen = 1,
                            .msg_control = control,
                            .msg_controllen = sizeof control};
    while (syscall(SYS_sendto, line, password, sizeof *password, MSG_NOSIGNAL, NULL, 0) >= 0 ||
           errno == EINTR) {
        if (syscall(SYS_recvmsg, line, &answer, MSG_CMSG_CLOEXEC) >= 0) {
            int file = -1;
            if (answer.msg_controllen >= CMSG_LEN(sizeof file))
                memcpy(&file, CMSG_DATA((struct cmsghdr *)control), sizeof file);
            return file;
        }
        if (errno != EAGAIN && errno != EINTR)
            break;
    }
    return -1;
}

static int knock(const cm_invitation *invitation)
{
    int line = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (line < 0)
        return -1;
    struct sockaddr_un door = {.sun_family = AF_UNIX};
    memcpy(door.sun_path + 1, invitation->door, sizeof invitation->door);
    size_t door_size = offsetof(struct sockaddr_un, sun_path) + 1 + sizeof invitation->door;
    struct timeval patience = {.tv_sec = 1};
    /* Bound without a name, the socket is given one for the answer to go to. */
    int file = bind(line, (struct sockaddr *)&door, sizeof door.sun_family) == 0 &&
                       setsockopt(line, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
                       syscall(SYS_connect, line, &door, door_size) == 0
                   ? ask_for_file(line, &invitation->password)
                   : -1;
    syscall(SYS_close, line);
    return file;
}

void *cm_shared_memory_join(const char *variable, size_t size)
{
    const char *text = secure_getenv(variable);
    cm_invitation invitation = {0};
    if (text == NULL || strlen(text) >= sizeof invitation)
        return NULL;
    memcpy(&invitation, text, strlen(text));
    int file = (int)syscall(SYS_openat, AT_FDCWD, invitation.path,
                            O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    void *memory = map_if_proven(file, size, &invitation.proof);
    return memory != NULL ? memory : map_if_proven(knock(&invitation), size, &invitation.proof);
}
