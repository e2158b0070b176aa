#include "dropin/kernel.h"

#include "dropin/switching/switch_points.h"
#include "dropin/wrap.h"
#include "malloc/state/settings.h"
#include "program/finding.h"

#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A marked page is one that is open but for a guard marker. */
enum { UNMAPPED, CLOSED, OPEN, MARKED };
enum { GUARD_INSTALL = 102, GUARD_REMOVE = 103, FIXED_NOREPLACE = 0x100000 };
enum { SMALLEST_PAGE = 4096, MOST_PAGES = KERNEL_SPACE_SIZE / SMALLEST_PAGE };

/* 0 between inputs. Not a thread-local flag: a sanitizer asks before it has set a thread up. */
static _Atomic(pthread_t) input_thread;

static char *space;
static size_t page;
static unsigned char states[MOST_PAGES];
static struct {
    bool sealed;
    bool has_markers;
    size_t pages_touched;
    size_t calls_until_failure;
    size_t failures_left;
    size_t refusals;
} kernel;

/* Raw, because the sanitizers' wrappers do work in proportion to the size. */
static char *really_map(void *start, size_t size, int protection, int flags)
{
    return (char *)syscall(SYS_mmap, start, size, protection,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | flags, -1, 0);
}

static void reserve_space(void)
{
    /* Seals depend on addresses. The sanitizers leave this one to the program. */
    void *usual_place = (void *)(uintptr_t)UINT64_C(0x520000000000);
    page = (size_t)sysconf(_SC_PAGESIZE);
#if defined(__SANITIZE_THREAD__) || CM_HAS_FEATURE(thread_sanitizer)
    usual_place = NULL;
#endif
    char *reserved = really_map(usual_place, (size_t)2 * KERNEL_SPACE_SIZE, PROT_NONE, 0);
    fuzz_require("harness", reserved != MAP_FAILED, "the harness gets its address space");
    space = reserved + cm_padding_to(reserved, KERNEL_SPACE_SIZE);
    /* The layer's own constructor has sealed them for real. */
    syscall(SYS_mprotect, &cm_sealed_settings, sizeof cm_sealed_settings, PROT_READ | PROT_WRITE);
}

void kernel_start(bool has_markers)
{
    kernel.has_markers = has_markers;
    if (space == NULL)
        reserve_space();
    kernel_serve_this_thread();
}

void kernel_serve_this_thread(void)
{
    input_thread = pthread_self();
}

void kernel_stop(void)
{
    if (kernel.pages_touched != 0)
        really_map(space, kernel.pages_touched * page, PROT_NONE, MAP_FIXED);
    memset(states, UNMAPPED, kernel.pages_touched);
    memset(&kernel, 0, sizeof kernel);
    input_thread = 0;
}

UNINSTRUMENTED bool kernel_serves_this_thread(void)
{
    return input_thread == pthread_self();
}

void kernel_fail_after(size_t calls, size_t count)
{
    kernel.calls_until_failure = calls;
    kernel.failures_left = count;
}

size_t kernel_refusals(void)
{
    return kernel.refusals;
}

bool kernel_has_sealed_settings(void)
{
    return kernel.sealed;
}

static unsigned state_at(const void *address)
{
    size_t offset = (uintptr_t)address - (uintptr_t)space;
    return offset < KERNEL_SPACE_SIZE ? states[offset / page] : UNMAPPED;
}

bool kernel_is_open(const void *address)
{
    return state_at(address) == OPEN;
}

bool kernel_is_mapped(const void *address)
{
    return state_at(address) != UNMAPPED;
}

void kernel_visit_resident(const char *start, size_t size,
                           void (*visit)(const char *start, size_t size))
{
    static unsigned char resident[MOST_PAGES + 1];
    const char *first_page = start - (uintptr_t)start % page;
    const char *end = start + size;
    if (size <= 2 * page ||
        mincore((void *)first_page, (size_t)(end - first_page), resident) != 0) {
        visit(start, size);
        return;
    }
    for (const char *at = start; at < end;) {
        const char *next = at + page - (uintptr_t)at % page;
        next = next < end ? next : end;
        if ((resident[(size_t)(at - first_page) / page] & 1) != 0)
            visit(at, (size_t)(next - at));
        at = next;
    }
}

/* ---- The calls ---- */

static bool refuse(void)
{
    kernel.refusals++;
    errno = ENOMEM;
    return true;
}

static bool fails_on_purpose(void)
{
    if (kernel.failures_left == 0)
        return false;
    if (kernel.calls_until_failure > 0) {
        kernel.calls_until_failure--;
        return false;
    }
    kernel.failures_left--;
    return refuse();
}

static size_t pages_in(size_t size)
{
    return size / page + (size % page != 0);
}

static unsigned char *states_of(const char *start, size_t size)
{
    size_t offset = (uintptr_t)start - (uintptr_t)space;
    fuzz_require("system-call",
                 offset < KERNEL_SPACE_SIZE && size <= KERNEL_SPACE_SIZE - offset &&
                     offset % page == 0,
                 "the layer names whole pages of its own address space");
    return states + offset / page;
}

static void require_owned(const char *start, size_t size)
{
    fuzz_require("system-call", memchr(states_of(start, size), UNMAPPED, pages_in(size)) == NULL,
                 "the layer changes only pages that it has mapped");
}

static void set_states(const char *start, size_t size, unsigned char state)
{
    unsigned char *first = states_of(start, size);
    memset(first, state, pages_in(size));
    size_t end = (size_t)(first - states) + pages_in(size);
    kernel.pages_touched = end > kernel.pages_touched ? end : kernel.pages_touched;
}

static const unsigned char *last_mapped(const unsigned char *first, size_t count)
{
    const unsigned char *last = NULL;
    for (int state = CLOSED; state <= MARKED && last == NULL; state++)
        last = memrchr(first, state, count);
    return last;
}

static char *find_room(size_t size)
{
    size_t total = KERNEL_SPACE_SIZE / page;
    size_t count = pages_in(size);
    for (size_t first = 0; count <= total - first;) {
        const unsigned char *hole = memchr(states + first, UNMAPPED, total - first - count + 1);
        if (hole == NULL)
            break;
        first = (size_t)(hole - states);
        const unsigned char *taken = last_mapped(hole, count);
        if (taken == NULL)
            return space + first * page;
        first = (size_t)(taken - states) + 1;
    }
    refuse();
    return NULL;
}

static void unmap(char *start, size_t size)
{
    really_map(start, size, PROT_NONE, MAP_FIXED);
    set_states(start, size, UNMAPPED);
}

WRAP(void *, mmap, (void *start, size_t size, int protection, int flags, int file, off_t offset))
{
    if (!kernel_serves_this_thread())
        return __real_mmap(start, size, protection, flags, file, offset);
    fuzz_switch_point(FUZZ_AT_SYSTEM_CALL);
    fuzz_require("system-call", (flags & MAP_NORESERVE) == 0,
                 "no flag is used that a sandbox kills for");
    if (fails_on_purpose())
        return MAP_FAILED;
    if ((flags & MAP_FIXED) != 0)
        require_owned(start, size);
    else if ((flags & FIXED_NOREPLACE) == 0)
        start = find_room(size);
    else if (last_mapped(states_of(start, size), pages_in(size)) != NULL)
        start = NULL;
    if (start == NULL)
        return MAP_FAILED;
    if (protection != PROT_NONE || (flags & MAP_FIXED) != 0)
        really_map(start, size, protection, MAP_FIXED);
    set_states(start, size, protection == PROT_NONE ? CLOSED : OPEN);
    return start;
}

WRAP(int, munmap, (void *start, size_t size))
{
    if (!kernel_serves_this_thread())
        return __real_munmap(start, size);
    fuzz_switch_point(FUZZ_AT_SYSTEM_CALL);
    require_owned(start, size);
    if (fails_on_purpose())
        return -1;
    unmap(start, size);
    return 0;
}

/* Changes the pages that are in state `from`, and their real protection. */
static void change_pages(char *start, size_t size, unsigned char from, unsigned char to)
{
    unsigned char *first = states_of(start, size);
    unsigned char *end = first + pages_in(size);
    for (unsigned char *at = first; (at = memchr(at, from, (size_t)(end - at))) != NULL;) {
        char *pages = start + (size_t)(at - first) * page;
        size_t count = 0;
        for (; at < end && *at == from; count++)
            *at++ = to;
        if (to == MARKED)
            really_map(pages, count * page, PROT_NONE, MAP_FIXED);
        else
            syscall(SYS_mprotect, pages, count * page,
                    to == OPEN ? PROT_READ | PROT_WRITE : PROT_NONE);
    }
}

WRAP(int, mprotect, (void *start, size_t size, int protection))
{
    if (!kernel_serves_this_thread())
        return __real_mprotect(start, size, protection);
    fuzz_switch_point(FUZZ_AT_SYSTEM_CALL);
    if (start == &cm_sealed_settings) {
        kernel.sealed = protection == PROT_READ && size >= sizeof(cm_settings);
        return 0;
    }
    require_owned(start, size);
    if (fails_on_purpose())
        return -1;
    if (protection == PROT_NONE)
        change_pages(start, size, OPEN, CLOSED);
    else
        change_pages(start, size, CLOSED, OPEN);
    return 0;
}

WRAP(int, madvise, (void *start, size_t size, int advice))
{
    if (!kernel_serves_this_thread())
        return __real_madvise(start, size, advice);
    fuzz_switch_point(FUZZ_AT_SYSTEM_CALL);
    require_owned(start, size);
    if (advice >= GUARD_INSTALL && !kernel.has_markers) {
        errno = EINVAL;
        return -1;
    }
    if (fails_on_purpose())
        return -1;
    if (advice == GUARD_INSTALL)
        change_pages(start, size, OPEN, MARKED);
    if (advice == GUARD_REMOVE)
        change_pages(start, size, MARKED, OPEN);
    return advice == MADV_DONTNEED ? (int)syscall(SYS_madvise, start, size, advice) : 0;
}

/* The real kernel may keep apart what this one takes for one mapping, so pages move one by one. */
static void move_pages(char *start, size_t size, char *target, size_t new_size)
{
    static unsigned char resident[MOST_PAGES];
    really_map(target, new_size, PROT_READ | PROT_WRITE, MAP_FIXED);
    mincore(start, size, resident);
    for (size_t number = 0; number < pages_in(size); number++) {
        if ((resident[number] & 1) != 0)
            memcpy(target + number * page, start + number * page, page);
    }
    set_states(target, new_size, OPEN);
    unmap(start, size);
}

WRAP(void *, mremap, (void *start, size_t size, size_t new_size, int flags, ...))
{
    if (!kernel_serves_this_thread()) {
        va_list rest;
        va_start(rest, flags);
        char *place = (flags & MREMAP_FIXED) != 0 ? va_arg(rest, char *) : NULL;
        va_end(rest);
        return __real_mremap(start, size, new_size, flags, place);
    }
    fuzz_switch_point(FUZZ_AT_SYSTEM_CALL);
    fuzz_require("system-call", (flags & MREMAP_FIXED) == 0 && new_size > size,
                 "no mremap is made that can fail halfway");
    require_owned(start, size);
    if (memchr(states_of(start, size), CLOSED, pages_in(size)) != NULL) {
        errno = EFAULT;
        return MAP_FAILED;
    }
    if (flags == 0) {
        require_owned((char *)start + size, page);
        errno = ENOMEM;
        return MAP_FAILED;
    }
    char *target = fails_on_purpose() ? NULL : find_room(new_size);
    if (target == NULL)
        return MAP_FAILED;
    move_pages(start, size, target, new_size);
    return target;
}
