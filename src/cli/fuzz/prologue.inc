#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifndef RTLD_DEEPBIND
#define RTLD_DEEPBIND 0
#endif

static struct {
    void *(*allocate)(size_t);
    void (*release)(void *);
    void *(*allocate_zeroed)(size_t, size_t);
    void *(*reallocate)(void *, size_t);
    void *(*allocate_aligned)(size_t, size_t);
    int (*allocate_aligned_at)(void **, size_t, size_t);
    size_t alignment;
    const void *memory;
    size_t memory_size;
    const char *skip; /* Checks, each with a comma on both sides. */
} allocator;

static void *or_exit(void *found)
{
    if (found == NULL) {
        fprintf(stderr, "%s\n", dlerror());
        exit(2);
    }
    return found;
}

static void fail(const char *check, const char *format, ...)
{
    char word[32];
    snprintf(word, sizeof word, ",%s,", check);
    if (allocator.skip != NULL && strstr(allocator.skip, word) != NULL)
        return;
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s: ", check);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _exit(1);
}
