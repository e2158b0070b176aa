/* The same calls, made of the simulated kernel and of the real one, must have the same results. */
#include "dropin/kernel.h"
#include "os/probe.h"

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cmocka.h>

enum { PAGES = 8, SEQUENCES = 400, CALLS = 24, GUARD_INSTALL = 102, GUARD_REMOVE = 103 };
enum {
    ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS,
    OPEN = PROT_READ | PROT_WRITE,
    NOREPLACE = 0x100000
};

static size_t page;
static char *simulated;
static char *real;
static bool has_huge_pages;
static bool has_new_mappings; /* The real kernel may keep those apart from their like. */
static uint64_t state;

static size_t below(size_t bound)
{
    state = state * UINT64_C(6364136223846793005) + 1;
    return (size_t)(state >> 33) % bound;
}

static int error_of(intptr_t result)
{
    return result == -1 ? errno : 0;
}

#define ASSERT_SAME(simulated_call, ...)                                                           \
    do {                                                                                           \
        int simulated_error = error_of((intptr_t)(simulated_call));                                \
        assert_int_equal(simulated_error, error_of(syscall(__VA_ARGS__)));                         \
    } while (0)

static void assert_same_pages(const char *ours, const char *theirs, size_t size)
{
    for (size_t at = 0; at < size; at += page) {
        bool open = cm_is_readable((uintptr_t)theirs + at, (uintptr_t)theirs + at + 1);
        assert_int_equal(kernel_is_open(ours + at), open);
        assert_int_equal(cm_is_readable((uintptr_t)ours + at, (uintptr_t)ours + at + 1), open);
        if (open)
            assert_int_equal(cm_peek_byte((uintptr_t)ours + at),
                             cm_peek_byte((uintptr_t)theirs + at));
    }
}

static void write_open_pages(size_t at, size_t size)
{
    for (size_t end = at + size; at < end; at += page) {
        if (kernel_is_open(simulated + at))
            simulated[at] = real[at] = (char)(1 + below(100));
    }
}

static void advise(size_t at, size_t size)
{
    static const int kinds[] = {MADV_DONTNEED, GUARD_INSTALL, GUARD_REMOVE,   MADV_DOFORK,
                                MADV_DODUMP,   MADV_HUGEPAGE, MADV_NOHUGEPAGE};
    int advice = kinds[below(has_huge_pages ? 7 : 5)];
    ASSERT_SAME(madvise(simulated + at, size, advice), SYS_madvise, real + at, size, advice);
}

/* mlock fails on closed pages, but locks them all the same. */
static void add_habit(size_t at, size_t size)
{
    fuzz_habit habit = (fuzz_habit)(FUZZ_HABIT_LOCK + below(3));
    kernel_add_habit(simulated + at, size, habit);
    if (habit == FUZZ_HABIT_LOCK)
        syscall(SYS_mlock, real + at, size);
    else
        syscall(SYS_madvise, real + at, size,
                habit == FUZZ_HABIT_DONT_FORK ? MADV_DONTFORK : MADV_DONTDUMP);
}

/* Returns whether both take the pages for one mapping. */
static bool ask_if_whole(size_t at, size_t size)
{
    int ours = error_of((intptr_t)mremap(simulated + at, size, size + page, 0));
    int theirs = error_of(syscall(SYS_mremap, real + at, size, size + page, 0));
    if (!has_new_mappings || theirs != EFAULT)
        assert_int_equal(ours, theirs);
    return theirs == ENOMEM;
}

static void make_call(size_t at, size_t size, bool may_map)
{
    int protection = below(3) == 0 ? PROT_NONE : OPEN;
    switch (below(may_map ? 10 : 8)) {
    case 0:
    case 1:
        ASSERT_SAME(mprotect(simulated + at, size, protection), SYS_mprotect, real + at, size,
                    protection);
        break;
    case 2:
        add_habit(at, size);
        break;
    case 3:
        ASSERT_SAME(munlock(simulated + at, size), SYS_munlock, real + at, size);
        break;
    case 4:
        write_open_pages(at, size);
        break;
    case 8:
    case 9: {
        int flags = ANONYMOUS | (below(4) != 0 ? MAP_FIXED : NOREPLACE);
        ASSERT_SAME(mmap(simulated + at, size, PROT_NONE, flags, -1, 0), SYS_mmap, real + at, size,
                    PROT_NONE, flags, -1, 0);
        has_new_mappings = true;
        break;
    }
    default:
        advise(at, size);
        break;
    }
}

static void move_and_unmap(size_t at, size_t size)
{
    size_t all = (PAGES + 1) * page;
    if (ask_if_whole(at, size)) {
        char *ours = mremap(simulated + at, size, size + page, MREMAP_MAYMOVE);
        char *theirs = (char *)syscall(SYS_mremap, real + at, size, size + page, MREMAP_MAYMOVE);
        assert_true(ours != MAP_FAILED && theirs != MAP_FAILED);
        assert_same_pages(simulated, real, all);
        assert_same_pages(ours, theirs, size + page);
        ASSERT_SAME(madvise(ours + size, page, MADV_DONTNEED), SYS_madvise, theirs + size, page,
                    MADV_DONTNEED);
        syscall(SYS_munmap, theirs, size + page);
    }
    syscall(SYS_munmap, real, all);
}

static void run_sequence(bool may_map)
{
    size_t all = (PAGES + 1) * page;
    real = (char *)syscall(SYS_mmap, NULL, all, OPEN, ANONYMOUS, -1, 0);
    assert_true(real != MAP_FAILED);
    bool has_markers = syscall(SYS_madvise, real, page, GUARD_REMOVE) == 0;
    has_huge_pages = syscall(SYS_madvise, real, all, MADV_NOHUGEPAGE) == 0;
    has_new_mappings = false;
    kernel_start(&(fuzz_system){.old_kernel = !has_markers});
    simulated = mmap(NULL, all, OPEN, ANONYMOUS, -1, 0);
    if (has_huge_pages)
        madvise(simulated, all, MADV_NOHUGEPAGE);
    write_open_pages(0, all);
    for (size_t call = 0; call <= CALLS; call++) {
        size_t first = below(PAGES);
        size_t size = (1 + below(PAGES - first)) * page;
        if (call == CALLS) {
            move_and_unmap(first * page, size);
            break;
        }
        ask_if_whole(first * page, size);
        make_call(first * page, size, may_map);
        assert_same_pages(simulated, real, all);
    }
}

static int stop_kernel(void **unused)
{
    (void)unused;
    kernel_stop();
    return 0;
}

static void the_simulation_agrees_with_this_kernel(void **unused)
{
    page = (size_t)sysconf(_SC_PAGESIZE);
    for (size_t sequence = 0; sequence < SEQUENCES; sequence++) {
        run_sequence(sequence % 2 != 0);
        stop_kernel(unused);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_simulation_agrees_with_this_kernel, stop_kernel)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
