#include "dropin/kernel.h"

#include "dropin/switching/switch_points.h"
#include "dropin/wrap.h"
#include "malloc/state/settings.h"
#include "program/finding.h"

#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#if CM_HAS_FEATURE(memory_sanitizer)
#include <sanitizer/msan_interface.h>
#endif

/* A marked page is one that is open but for a guard marker. */
enum { UNMAPPED, CLOSED, OPEN, MARKED, MARKED_AND_CLOSED };
/* Pages that differ in any of these, or in their protection, are different mappings. */
enum { LOCKED = 1, DONT_FORK = 2, DONT_DUMP = 4, HUGE_PAGES = 8, NO_HUGE_PAGES = 16, WIPED = 32 };
enum { FIXED_NOREPLACE = 0x100000 };
enum { SMALLEST_PAGE = 4096, MOST_PAGES = KERNEL_SPACE_SIZE / SMALLEST_PAGE };

/* 0 between inputs. Not a thread-local flag: a sanitizer asks before it has set a thread up. */
static _Atomic(pthread_t) input_thread;

static char *space;
static size_t page;
static size_t real_page;
static unsigned char states[MOST_PAGES];
static unsigned char flags_of_page[MOST_PAGES];
static bool was_opened[MOST_PAGES]; /* If not, the real page is still closed and empty. */
static unsigned char resident[MOST_PAGES + 1]; /* What mincore has last said. */
static struct {
    bool sealed;
    bool has_markers;
    bool has_locks;
    bool locks_all;
    bool has_huge_pages;
    size_t pages_touched;
    size_t calls_until_failure;
    size_t failures_left;
    size_t refusals;
    size_t refusals_on_purpose;
    bool has_refused_to_unmap;
    size_t calls;
    size_t limit; /* 0 for none. */
    kernel_quirk quirk;
} kernel;

/* Raw, because the sanitizers' wrappers do work in proportion to the size. */
static char *really_map(void *start, size_t size, int protection, int flags)
{
#if CM_HAS_FEATURE(memory_sanitizer)
    if (flags == MAP_FIXED)
        __msan_unpoison(start, size);
#endif
    return (char *)syscall(SYS_mmap, start, size, protection,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | flags, -1, 0);
}

static void reserve_space(void)
{
    /* Seals depend on addresses. The sanitizers leave this one to the program. */
    void *usual_place = (void *)(uintptr_t)UINT64_C(0x520000000000);
    real_page = (size_t)sysconf(_SC_PAGESIZE);
#if defined(__SANITIZE_THREAD__) || CM_HAS_FEATURE(thread_sanitizer)
    usual_place = NULL;
#endif
    char *reserved = really_map(usual_place, (size_t)2 * KERNEL_SPACE_SIZE, PROT_NONE, 0);
    fuzz_require("harness", reserved != MAP_FAILED, "the harness gets its address space");
    space = reserved + cm_padding_to(reserved, KERNEL_SPACE_SIZE);
    /* A page is to be resident only if it was touched. */
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
    /* The layer's own constructor has sealed them for real. */
    syscall(SYS_mprotect, &cm_sealed_settings, sizeof cm_sealed_settings, PROT_READ | PROT_WRITE);
}

void kernel_start(const fuzz_system *system)
{
    if (space == NULL)
        reserve_space();
    kernel.has_markers = !system->old_kernel;
    page = system->page_size > real_page ? system->page_size : real_page;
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
    memset(flags_of_page, 0, kernel.pages_touched);
    memset(was_opened, false, kernel.pages_touched);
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

void kernel_limit_to(size_t bytes)
{
    kernel.limit = bytes;
}

void kernel_set_quirk(kernel_quirk quirk)
{
    kernel.quirk = quirk;
}

size_t kernel_calls(void)
{
    return kernel.calls;
}

size_t kernel_refusals(void)
{
    return kernel.refusals;
}

size_t kernel_refusals_on_purpose(void)
{
    return kernel.refusals_on_purpose;
}

bool kernel_has_refused_to_unmap(void)
{
    return kernel.has_refused_to_unmap;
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

const char *kernel_space(size_t *touched)
{
    *touched = kernel.pages_touched * page;
    return space;
}

bool kernel_is_open(const void *address)
{
    return state_at(address) == OPEN;
}

bool kernel_is_mapped(const void *address)
{
    return state_at(address) != UNMAPPED;
}

size_t kernel_mapped_bytes(void)
{
    size_t count = 0;
    for (size_t number = 0; number < kernel.pages_touched; number++)
        count += states[number] != UNMAPPED;
    return count * page;
}

void kernel_visit_open(void (*visit)(const char *start, size_t size, void *context), void *context)
{
    for (size_t first = 0, end = 0; first < kernel.pages_touched; first = end) {
        while (end < kernel.pages_touched && states[end] == states[first])
            end++;
        if (states[first] == OPEN)
            visit(space + first * page, (end - first) * page, context);
    }
}

bool kernel_has_huge_pages(void)
{
    return kernel.has_huge_pages;
}

bool kernel_has_advice_at(const char *address, bool huge)
{
    return (flags_of_page[(size_t)(address - space) / page] &
            (huge ? HUGE_PAGES : NO_HUGE_PAGES)) != 0;
}

size_t kernel_resident_bytes(const char *start, size_t size)
{
    size_t count = 0;
    size_t front = (uintptr_t)start % real_page;
    fuzz_require("harness", mincore((void *)(start - front), front + size, resident) == 0,
                 "mincore works");
    for (size_t number = 0; number * real_page < front + size; number++)
        count += resident[number] & 1U;
    return count * real_page;
}

void kernel_visit_resident(const char *start, size_t size,
                           void (*visit)(const char *start, size_t size))
{
    size_t front = (uintptr_t)start % real_page;
    const char *first_page = start - front;
    if (size <= 2 * real_page || mincore((void *)first_page, front + size, resident) != 0) {
        visit(start, size);
        return;
    }
    for (size_t number = 0, at = 0; at < front + size; number++, at += real_page) {
        if ((resident[number] & 1) == 0)
            continue;
        size_t begin = number == 0 ? front : at;
        visit(first_page + begin, cm_at_most(at + real_page, front + size) - begin);
    }
}

/* ---- The calls ---- */

static bool refuse(void)
{
    kernel.refusals++;
    errno = ENOMEM;
    return true;
}

static int fail_with(int error)
{
    errno = error;
    return -1;
}

static void enter_call(void)
{
    kernel.calls++;
    fuzz_switch_point(FUZZ_AT_SYSTEM_CALL);
}

static bool is_over_limit(size_t more)
{
    return kernel.limit != 0 && kernel_mapped_bytes() + more > kernel.limit && refuse();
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
    kernel.refusals_on_purpose++;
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

static unsigned char *flags_of(const char *start)
{
    return flags_of_page + (size_t)(start - space) / page;
}

static void change_flags(const char *start, size_t size, unsigned clear, unsigned set)
{
    unsigned char *flags = flags_of(start);
    for (size_t number = 0, count = pages_in(size); number < count; number++)
        flags[number] = (unsigned char)((flags[number] & ~clear) | set);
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
    memset(flags_of(start), kernel.locks_all ? LOCKED : 0, pages_in(size));
    memset(was_opened + (first - states), state == OPEN, pages_in(size));
    size_t end = (size_t)(first - states) + pages_in(size);
    kernel.pages_touched = end > kernel.pages_touched ? end : kernel.pages_touched;
}

static const unsigned char *last_mapped(const unsigned char *first, size_t count)
{
    const unsigned char *last = NULL;
    for (int state = CLOSED; state <= MARKED_AND_CLOSED && last == NULL; state++)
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

static void close_and_empty(char *start, size_t size)
{
    if (memchr(was_opened + (states_of(start, size) - states), true, pages_in(size)) != NULL)
        really_map(start, pages_in(size) * page, PROT_NONE, MAP_FIXED);
}

static void unmap(char *start, size_t size)
{
    close_and_empty(start, size);
    set_states(start, size, UNMAPPED);
}

WRAP(void *, mmap, (void *start, size_t size, int protection, int flags, int file, off_t offset))
{
    if (!kernel_serves_this_thread())
        return __real_mmap(start, size, protection, flags, file, offset);
    enter_call();
    fuzz_require("system-call", (flags & MAP_NORESERVE) == 0,
                 "no flag is used that a sandbox kills for");
    if (fails_on_purpose() || ((flags & MAP_FIXED) == 0 && is_over_limit(size)))
        return MAP_FAILED;
    if ((flags & MAP_FIXED) != 0)
        require_owned(start, size);
    else if ((flags & FIXED_NOREPLACE) == 0)
        start = find_room(size);
    else if (kernel.quirk == KERNEL_IGNORES_PLACES)
        start = space + kernel.pages_touched * page;
    else if (last_mapped(states_of(start, size), pages_in(size)) != NULL) {
        errno = EEXIST;
        return MAP_FAILED;
    }
    if (start == NULL)
        return MAP_FAILED;
    if (protection != PROT_NONE)
        really_map(start, pages_in(size) * page, protection, MAP_FIXED);
    else
        close_and_empty(start, size);
    set_states(start, size, protection == PROT_NONE ? CLOSED : OPEN);
    return start;
}

WRAP(int, munmap, (void *start, size_t size))
{
    if (!kernel_serves_this_thread())
        return __real_munmap(start, size);
    enter_call();
    require_owned(start, size);
    if (fails_on_purpose()) {
        kernel.has_refused_to_unmap = true;
        return -1;
    }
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
        memset(was_opened + (at - states) - count, true, count);
        if (to >= MARKED)
            really_map(pages, count * page, PROT_NONE, MAP_FIXED);
        else
            syscall(SYS_mprotect, pages, count * page,
                    to == OPEN ? PROT_READ | PROT_WRITE : PROT_NONE);
    }
}

static void protect(char *start, size_t size, bool open)
{
    change_pages(start, size, open ? CLOSED : OPEN, open ? OPEN : CLOSED);
    change_pages(start, size, open ? MARKED_AND_CLOSED : MARKED, open ? MARKED : MARKED_AND_CLOSED);
}

WRAP(int, mprotect, (void *start, size_t size, int protection))
{
    if (!kernel_serves_this_thread())
        return __real_mprotect(start, size, protection);
    enter_call();
    if (start == &cm_sealed_settings) {
        kernel.sealed =
            protection == PROT_READ && size >= sizeof(cm_settings) && !fails_on_purpose();
        return kernel.sealed ? 0 : -1;
    }
    require_owned(start, size);
    if (fails_on_purpose())
        return -1;
    protect(start, size, protection != PROT_NONE);
    return 0;
}

/* Advice takes effect up to the first locked page, if it is of a kind that a lock forbids. */
static size_t size_before_lock(const char *start, size_t size)
{
    const unsigned char *flags = flags_of(start);
    size_t count = 0;
    while (kernel.has_locks && count < pages_in(size) && (flags[count] & LOCKED) == 0)
        count++;
    return kernel.has_locks && count < pages_in(size) ? count * page : size;
}

static void advise(char *start, size_t size, int advice)
{
    if (advice == KERNEL_GUARD_INSTALL || advice == KERNEL_GUARD_REMOVE) {
        bool mark = advice == KERNEL_GUARD_INSTALL;
        change_pages(start, size, mark ? OPEN : MARKED, mark ? MARKED : OPEN);
        change_pages(start, size, mark ? CLOSED : MARKED_AND_CLOSED,
                     mark ? MARKED_AND_CLOSED : CLOSED);
    } else if (advice == MADV_DONTNEED) {
        syscall(SYS_madvise, start, size, advice);
    } else if (advice == MADV_HUGEPAGE || advice == MADV_NOHUGEPAGE) {
        kernel.has_huge_pages |= advice == MADV_HUGEPAGE;
        change_flags(start, size, HUGE_PAGES | NO_HUGE_PAGES,
                     advice == MADV_HUGEPAGE ? HUGE_PAGES : NO_HUGE_PAGES);
    }
    static const struct {
        int setting;
        int clearing;
        unsigned flag;
    } switches[] = {{MADV_DONTFORK, MADV_DOFORK, DONT_FORK},
                    {MADV_DONTDUMP, MADV_DODUMP, DONT_DUMP},
                    {KERNEL_WIPE_ON_FORK, KERNEL_KEEP_ON_FORK, WIPED}};
    for (size_t i = 0; i < sizeof switches / sizeof *switches; i++) {
        if (advice == switches[i].setting || advice == switches[i].clearing)
            change_flags(start, size, switches[i].flag,
                         advice == switches[i].setting ? switches[i].flag : 0);
    }
}

WRAP(int, madvise, (void *start, size_t size, int advice))
{
    if (!kernel_serves_this_thread())
        return __real_madvise(start, size, advice);
    enter_call();
    require_owned(start, size);
    if (advice >= KERNEL_GUARD_INSTALL && kernel.quirk == KERNEL_IGNORES_MARKERS)
        return 0;
    if (advice >= KERNEL_GUARD_INSTALL && !kernel.has_markers)
        return fail_with(EINVAL);
    if (fails_on_purpose())
        return -1;
    bool minds_locks = advice == MADV_DONTNEED || advice == KERNEL_GUARD_INSTALL;
    size_t done = minds_locks ? size_before_lock(start, size) : size;
    advise(start, done, advice);
    return done == size ? 0 : fail_with(EINVAL);
}

WRAP(int, munlock, (const void *start, size_t size))
{
    if (!kernel_serves_this_thread())
        return __real_munlock(start, size);
    require_owned(start, size);
    change_flags(start, size, LOCKED, 0);
    return 0;
}

WRAP(unsigned long, getauxval, (unsigned long type))
{
    return type == AT_PAGESZ && kernel_serves_this_thread() ? page : __real_getauxval(type);
}

static bool is_protected(unsigned state)
{
    return state == CLOSED || state == MARKED_AND_CLOSED;
}

static bool is_one_mapping(const char *start, size_t size)
{
    const unsigned char *first = states_of(start, size);
    const unsigned char *flags = flags_of(start);
    size_t count = pages_in(size);
    for (size_t number = 1; number < count; number++) {
        if (is_protected(first[number]) != is_protected(*first) || flags[number] != *flags)
            return false;
    }
    return true;
}

size_t kernel_mapping_count(void)
{
    size_t count = 0;
    for (size_t number = 0; number < kernel.pages_touched; number++)
        count +=
            states[number] != UNMAPPED && (number == 0 || states[number - 1] == UNMAPPED ||
                                           !is_one_mapping(space + (number - 1) * page, 2 * page));
    return count;
}

/* The real kernel may keep apart what this one takes for one mapping, so pages move one by one. */
static void move_pages(char *start, size_t size, char *target, size_t new_size)
{
    const unsigned char *old = states_of(start, size);
    really_map(target, new_size, PROT_READ | PROT_WRITE, MAP_FIXED);
    syscall(SYS_mprotect, start, size, PROT_READ);
    memset(was_opened + (old - states), true, pages_in(size));
    mincore(start, size, resident);
    for (size_t number = 0; number < size / real_page; number++) {
        if ((resident[number] & 1) != 0)
            memcpy(target + number * real_page, start + number * real_page, real_page);
    }
    set_states(target, new_size, OPEN);
    change_flags(target, new_size, 0, *flags_of(start));
    for (size_t number = 0; number < pages_in(size); number++) {
        if (old[number] >= MARKED)
            advise(target + number * page, page, KERNEL_GUARD_INSTALL);
    }
    if (is_protected(*old))
        protect(target, new_size, false);
    unmap(start, size);
}

WRAP(void *, mremap, (void *start, size_t size, size_t new_size, int flags, ...))
{
    va_list rest;
    va_start(rest, flags);
    char *place = (flags & MREMAP_FIXED) != 0 ? va_arg(rest, char *) : NULL;
    va_end(rest);
    if (!kernel_serves_this_thread())
        return __real_mremap(start, size, new_size, flags, place);
    enter_call();
    fuzz_require("harness", new_size > size, "mremap only grows, which is all that is simulated");
    require_owned(start, size);
    /* An old kernel clears the place first, and leaves it so if the rest fails. */
    if (place != NULL)
        require_owned(place, new_size);
    if (place != NULL && !kernel.has_markers)
        unmap(place, new_size);
    if (!is_one_mapping(start, size)) {
        errno = EFAULT;
        return MAP_FAILED;
    }
    if (flags == 0) {
        require_owned((char *)start + size, page);
        errno = ENOMEM;
        return MAP_FAILED;
    }
    char *target = fails_on_purpose() || is_over_limit(new_size - size) ? NULL
                   : place != NULL                                      ? place
                                                                        : find_room(new_size);
    if (target == NULL)
        return MAP_FAILED;
    move_pages(start, size, target, new_size);
    return target;
}

/* ---- The program's own calls ---- */

void kernel_add_habit(char *start, size_t size, fuzz_habit habit)
{
    static const unsigned flags[] = {[FUZZ_HABIT_LOCK] = LOCKED,
                                     [FUZZ_HABIT_DONT_FORK] = DONT_FORK,
                                     [FUZZ_HABIT_DONT_DUMP] = DONT_DUMP};
    kernel.has_locks |= habit == FUZZ_HABIT_LOCK;
    if (habit == FUZZ_HABIT_PROTECT)
        protect(start, size, false);
    change_flags(start, size, 0, flags[habit]);
}

static unsigned habit_flags(void)
{
    return (kernel.locks_all ? 0 : LOCKED) | DONT_FORK | DONT_DUMP | WIPED;
}

void kernel_undo_habits(char *start, size_t size)
{
    protect(start, size, true);
    change_flags(start, size, habit_flags(), 0);
}

void kernel_lock_all(void)
{
    kernel.has_locks = kernel.locks_all = true;
    change_flags(space, kernel.pages_touched * page, 0, LOCKED);
    kernel.refusals++;
}

bool kernel_has_habits(const char *start, size_t size)
{
    for (const char *at = start; at < start + size; at += page - (uintptr_t)at % page) {
        if (state_at(at) != OPEN || (*flags_of(at) & habit_flags()) != 0)
            return true;
    }
    return false;
}
