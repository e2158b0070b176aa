#include "os/process.h"

#include "os/pages.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    USUAL_MAPPING_LIMIT = 65530,
    ENVIRONMENT_CAPACITY = 8 << 20, /* Above what exec accepts. */
};

/* Raw system calls: the C library's wrappers are cancellation points. */
static size_t read_start_of_file(const char *path, char *buffer, size_t capacity)
{
    int saved_errno = errno;
    size_t length = 0;
    long file = syscall(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (file >= 0) {
        for (long got; (got = syscall(SYS_read, file, buffer + length, capacity - length)) > 0;)
            length += (size_t)got;
        syscall(SYS_close, file);
    }
    errno = saved_errno;
    return length;
}

void cm_os_entropy(uint64_t secrets[2])
{
    int saved_errno = errno;
    const size_t size = 2 * sizeof secrets[0];
    if (syscall(SYS_getrandom, secrets, size, GRND_NONBLOCK) != (long)size) {
        memcpy(secrets, (const void *)getauxval(AT_RANDOM), size);
        /* The C library's stack and pointer guards are these very bytes. */
        secrets[0] += secrets[1] * (uintptr_t)&saved_errno;
        secrets[1] += secrets[0] * (uintptr_t)&cm_os_entropy;
    }
    errno = saved_errno;
}

unsigned cm_os_processor_count(void)
{
    int saved_errno = errno;
    cpu_set_t allowed;
    /* It fails on a machine with more processors than the set can name. */
    int count =
        sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : CPU_SETSIZE;
    errno = saved_errno;
    return (unsigned)count;
}

uintptr_t cm_os_thread_identity(void)
{
    return (uintptr_t)pthread_self();
}

size_t cm_os_mapping_limit(void)
{
    char digits[16] = {0}; /* MemorySanitizer does not see what a raw system call writes. */
    size_t length = read_start_of_file("/proc/sys/vm/max_map_count", digits, sizeof digits);
    size_t limit = 0;
    for (size_t at = 0; at < length && digits[at] >= '0' && digits[at] <= '9'; at++)
        limit = limit * 10 + (size_t)(digits[at] - '0');
    return limit != 0 ? limit : USUAL_MAPPING_LIMIT;
}

size_t cm_os_address_limit(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_AS, &limit) == 0 ? limit.rlim_cur : SIZE_MAX;
}

static const char *value_in(const char *entry, const char *prefix)
{
    return strncmp(entry, prefix, strlen(prefix)) == 0 ? entry + strlen(prefix) : NULL;
}

/* For calls from the loader, before anything has set `environ`. */
static const char *variable_at_exec(const char *prefix)
{
    char *entries = cm_os_map_fenced(ENVIRONMENT_CAPACITY);
    if (entries == NULL)
        return NULL;
    size_t length = read_start_of_file("/proc/self/environ", entries, ENVIRONMENT_CAPACITY - 1);
    for (const char *entry = entries; entry < entries + length; entry += strlen(entry) + 1) {
        if (value_in(entry, prefix) != NULL)
            return value_in(entry, prefix);
    }
    cm_os_unmap_fenced(entries, ENVIRONMENT_CAPACITY);
    return NULL;
}

const char *cm_os_trusted_variable(char *const *environment, const char *prefix)
{
    if (getauxval(AT_SECURE) != 0)
        return NULL;
    if (environment == NULL)
        environment = environ;
    if (environment == NULL)
        return variable_at_exec(prefix);
    for (; *environment != NULL; environment++) {
        if (value_in(*environment, prefix) != NULL)
            return value_in(*environment, prefix);
    }
    return NULL;
}
