/* A daemon locks all its memory, under the usual limit of 8 MiB. It is a program of its own, since
 * the test library's address space would count too. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { SKIPPED = 77, LIMIT = 8 << 20, BLOCK = 200, CAPABILITIES_VERSION = 0x20080522 };

static void *allocate(void *unused)
{
    (void)unused;
    return malloc(BLOCK);
}

/* The argument is how many KiB must fit. */
int main(int argc, char **argv)
{
#if defined(__GLIBC__) && __GLIBC_MINOR__ < 34
    puts("this glibc is four libraries, whose gaps alone may pass the limit");
    return SKIPPED;
#endif
    uint32_t header[2] = {CAPABILITIES_VERSION, 0};
    uint32_t none[6] = {0};
    if (argc != 2 || setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){LIMIT, LIMIT}) != 0 ||
        syscall(SYS_capset, header, none) != 0) {
        puts("the limit on locked memory cannot be set");
        return SKIPPED;
    }
    free(malloc(1));
    if (mlockall(MCL_CURRENT | MCL_FUTURE) != 0) {
        perror("mlockall");
        return 1;
    }
    pthread_attr_t small;
    pthread_t thread;
    void *from_thread = NULL;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 64 << 10);
    if (pthread_create(&thread, &small, allocate, NULL) != 0 ||
        pthread_join(thread, &from_thread) != 0 || from_thread == NULL) {
        puts("a thread could not allocate");
        return 1;
    }
    size_t total = 0;
    while (malloc(BLOCK) != NULL)
        total += BLOCK;
    printf("%zu KiB fit\n", total >> 10);
    return total >> 10 < strtoul(argv[1], NULL, 10);
}
