#include "os/pages.h"

#include <errno.h>
#include <sys/auxv.h>
#include <sys/mman.h>

/* The kernel's numbers, for C libraries that are older than these. */
enum { FIXED_NOREPLACE = 0x100000, KEEPONFORK = 19, GUARD_INSTALL = 102, GUARD_REMOVE = 103 };

size_t cm_os_page_size(void)
{
    return getauxval(AT_PAGESZ);
}

static char *map_closed(char *start, size_t size, int flags)
{
    int saved_errno = errno;
    char *mapped = mmap(start, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
    errno = saved_errno;
    return mapped != MAP_FAILED ? mapped : NULL;
}

static bool protect(void *start, size_t size, int protection)
{
    int saved_errno = errno;
    bool done = mprotect(start, size, protection) == 0;
    errno = saved_errno;
    return done;
}

static bool advise(char *start, size_t size, int advice)
{
    int saved_errno = errno;
    bool done = madvise(start, size, advice) == 0;
    errno = saved_errno;
    return done;
}

char *cm_os_reserve(size_t size)
{
    return map_closed(NULL, size, 0);
}

bool cm_os_reserve_at(char *start, size_t size)
{
    /* Kernels before 4.17 take the address as a mere hint. */
    char *mapped = map_closed(start, size, FIXED_NOREPLACE);
    if (mapped != NULL && mapped != start)
        cm_os_unmap(mapped, size);
    return mapped == start;
}

void *cm_os_map_fenced(size_t size)
{
    size_t page = cm_os_page_size();
    char *reserved = cm_os_reserve(size + 2 * page);
    if (reserved == NULL)
        return NULL;
    if (!cm_os_open(reserved + page, size)) {
        cm_os_unmap(reserved, size + 2 * page);
        return NULL;
    }
    /* Tables are touched here and there, so a huge page would be mostly waste. */
    if (size >= (size_t)2 << 20)
        cm_os_advise_huge(reserved + page, size, false);
    return reserved + page;
}

void cm_os_unmap_fenced(void *start, size_t size)
{
    size_t page = cm_os_page_size();
    cm_os_unmap((char *)start - page, size + 2 * page);
}

bool cm_os_could_map(size_t size)
{
    char *reserved = cm_os_reserve(size);
    if (reserved == NULL)
        return false;
    bool granted = cm_os_open(reserved, size);
    cm_os_unmap(reserved, size);
    return granted;
}

bool cm_os_open(char *start, size_t size)
{
    return protect(start, size, PROT_READ | PROT_WRITE);
}

bool cm_os_close(char *start, size_t size)
{
    return protect(start, size, PROT_NONE);
}

bool cm_os_make_read_only(void *start, size_t size)
{
    return protect(start, size, PROT_READ);
}

void cm_os_unmap(char *start, size_t size)
{
    int saved_errno = errno;
    /* Unmapping can need one more mapping than the limit allows. Then the
     * addresses are lost, but not the memory. */
    if (size != 0 && munmap(start, size) != 0)
        cm_os_discard(start, size);
    errno = saved_errno;
}

bool cm_os_discard(char *start, size_t size)
{
    return advise(start, size, MADV_DONTNEED);
}

bool cm_os_is_locked(char *page)
{
    int saved_errno = errno;
    bool locked = madvise(page, cm_os_page_size(), MADV_DONTNEED) != 0 && errno == EINVAL;
    errno = saved_errno;
    return locked;
}

bool cm_os_discard_and_close(char *start, size_t size)
{
    return map_closed(start, size, MAP_FIXED) != NULL;
}

char *cm_os_grow(char *start, size_t size, size_t new_size)
{
    int saved_errno = errno;
    char *grown = mremap(start, size, new_size, MREMAP_MAYMOVE);
    errno = saved_errno;
    return grown != MAP_FAILED ? grown : NULL;
}

/* Growing in place is bound to fail. The kernel first checks that the pages are one mapping, and
 * only then finds that there is no room. */
bool cm_os_is_split(char *start, size_t size)
{
    int saved_errno = errno;
    bool split = mremap(start, size, size + cm_os_page_size(), 0) == MAP_FAILED && errno == EFAULT;
    errno = saved_errno;
    return split;
}

void cm_os_forget_advice(char *start, size_t size)
{
    advise(start, size, MADV_DOFORK);
    advise(start, size, KEEPONFORK);
    advise(start, size, MADV_DODUMP);
}

void cm_os_advise_huge(char *start, size_t size, bool huge)
{
    advise(start, size, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

void cm_os_unlock_pages(char *start, size_t size)
{
    int saved_errno = errno;
    munlock(start, size);
    errno = saved_errno;
}

bool cm_os_mark_closed(char *start, size_t size)
{
    return advise(start, size, GUARD_INSTALL);
}

bool cm_os_unmark(char *start, size_t size)
{
    return advise(start, size, GUARD_REMOVE);
}
