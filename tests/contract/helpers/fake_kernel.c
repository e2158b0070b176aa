#include "fake_kernel.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The real values, from the kernel, since the functions that give them are replaced here and dlsym
 * would allocate. */
static unsigned long real_auxiliary_value(unsigned long type)
{
    static unsigned long pairs[128];
    if (pairs[0] == 0) {
        long file = syscall(SYS_openat, AT_FDCWD, "/proc/self/auxv", O_RDONLY);
        syscall(SYS_read, file, pairs, sizeof pairs - 2 * sizeof *pairs);
        syscall(SYS_close, file);
    }
    const unsigned long *pair = pairs;
    while (pair[0] != type && pair[0] != 0)
        pair += 2;
    return pair[1];
}

enum { FIXED_NOREPLACE = 0x100000 };

static unsigned failing_calls;
static unsigned failing_one_in;
static size_t failures;

void fake_kernel_fail(unsigned calls, unsigned one_in)
{
    failing_calls = calls;
    failing_one_in = one_in;
}

size_t fake_kernel_failures(void)
{
    return failures;
}

static bool fails(unsigned call)
{
    static uint32_t random = 1;
    if ((failing_calls & call) == 0)
        return false;
    random = random * 1664525 + 1013904223;
    if ((random >> 16) % failing_one_in != 0)
        return false;
    failures++;
    errno = ENOMEM;
    return true;
}

static size_t page_size(void)
{
    return FAKE_PAGE_SIZE != 0 ? FAKE_PAGE_SIZE : real_auxiliary_value(AT_PAGESZ);
}

static size_t whole_pages(size_t length)
{
    size_t rounded = (length + page_size() - 1) & ~(page_size() - 1);
    return rounded < length ? length : rounded;
}

static void *aligned(void *address)
{
    if ((uintptr_t)address % page_size() != 0)
        abort();
    return address;
}

unsigned long getauxval(unsigned long type)
{
    return type == AT_PAGESZ ? page_size() : real_auxiliary_value(type);
}

long sysconf(int name)
{
    if (name == _SC_PAGESIZE)
        return (long)page_size();
    long (*real)(int) = dlsym(RTLD_NEXT, "sysconf");
    return real(name);
}

int getpagesize(void)
{
    return (int)page_size();
}

/* An aligned address with `length` free bytes, near `hint` if that is free. */
static void *find_room(void *hint, size_t length)
{
    size_t padded = length + page_size() - real_auxiliary_value(AT_PAGESZ);
    long start = syscall(SYS_mmap, hint, padded, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == -1)
        return NULL;
    syscall(SYS_munmap, start, padded);
    return (void *)whole_pages((size_t)start);
}

void *mmap(void *address, size_t length, int protection, int flags, int file, off_t offset)
{
    if (fails(CALL_MMAP))
        return MAP_FAILED;
    length = whole_pages(length);
    if ((flags & (MAP_FIXED | FIXED_NOREPLACE)) == 0)
        address = find_room(address, length);
    return (void *)syscall(SYS_mmap, aligned(address), length, protection, flags, file, offset);
}

void *mremap(void *address, size_t old_length, size_t length, int flags, ...)
{
    if (fails(CALL_MREMAP))
        return MAP_FAILED;
    length = whole_pages(length);
    va_list rest;
    va_start(rest, flags);
    void *target = flags & MREMAP_FIXED ? va_arg(rest, void *) : NULL;
    va_end(rest);
    /* Only to place it on a pretended page. */
    if (FAKE_PAGE_SIZE != 0 && flags == MREMAP_MAYMOVE &&
        (target = find_room(NULL, length)) != NULL)
        flags |= MREMAP_FIXED;
    return (void *)syscall(SYS_mremap, aligned(address), whole_pages(old_length), length, flags,
                           aligned(target));
}

static int call_on_pages(unsigned call, long number, void *address, size_t length, int argument)
{
    return fails(call) ? -1 : (int)syscall(number, aligned(address), whole_pages(length), argument);
}

static bool covers_c_library(const void *address, size_t length)
{
    static Dl_info library;
    if (library.dli_fbase == NULL && dladdr((void *)(uintptr_t)getpid, &library) == 0)
        abort();
    return (uintptr_t)library.dli_fbase - (uintptr_t)address < length;
}

int mprotect(void *address, size_t length, int protection)
{
    /* The loader placed the C library by the real page size, so a pretended page of it would
     * take in its neighbours. A kernel may refuse this, and so does this one. */
    if (FAKE_PAGE_SIZE != 0 && covers_c_library(address, length)) {
        errno = EACCES;
        return -1;
    }
    /* Older loaders place every library so. This is the allocator sealing its settings. */
    if (protection == PROT_READ && (uintptr_t)address % page_size() != 0)
        return 0;
    return call_on_pages(CALL_MPROTECT, SYS_mprotect, address, length, protection);
}

int munmap(void *address, size_t length)
{
    return call_on_pages(CALL_MUNMAP, SYS_munmap, address, length, 0);
}

int madvise(void *address, size_t length, int advice)
{
    return call_on_pages(CALL_MADVISE, SYS_madvise, address, length, advice);
}
