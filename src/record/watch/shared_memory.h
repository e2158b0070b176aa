/* Memory that the command shares with all its descendants, and with nobody else.
 *
 * An environment variable holds a cm_invitation. A process of the command's user opens the memory
 * through /proc. Any other sends the password to a datagram socket, and is sent a descriptor. So a
 * program may close every descriptor, or change its user. The memory begins with the proof, lest a
 * stranger take the command's place once it has gone. */
#ifndef COALMINE_RECORD_WATCH_SHARED_MEMORY_H
#define COALMINE_RECORD_WATCH_SHARED_MEMORY_H

#include <stddef.h>

enum { CM_SECRET_LENGTH = 32, CM_DOOR_NAME_LENGTH = 5 };

typedef struct cm_secret {
    char digits[CM_SECRET_LENGTH];
} cm_secret;

/* Text, with a zero only after the path. */
typedef struct cm_invitation {
    cm_secret password;
    cm_secret proof;
    char door[CM_DOOR_NAME_LENGTH]; /* The socket's name in the abstract namespace. */
    char path[sizeof "/proc/4294967295/fd/4294967295"];
} cm_invitation;

/* NULL if `variable` leads to no memory of that size. Allocates nothing and leaves no descriptor
 * open, but may change errno. */
void *cm_shared_memory_join(const char *variable, size_t size);

#endif
