/* What no standard allows, but programs do, because it works on glibc. */
#include "support.h"

#include <coalmine/malloc.h>

#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>

#pragma weak cm_malloc_stats

static suseconds_t delay;

static void exit_at_once(int number)
{
    (void)number;
    exit(0); /* NOLINT(bugprone-signal-handler,cert-sig30-c): the habit under test. */
}

static void allocate_until_a_signal_exits(void)
{
    void *blocks[64] = {0};
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = exit_at_once}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = delay}, NULL);
    for (size_t step = 0;; step++) {
        void **slot = &blocks[step * 7 % COUNT(blocks)];
        free(*slot);
        *slot = realloc(malloc(1 + step % 5 * 6), 1 + step % 11 * 3);
    }
}

static void exit_from_a_signal_handler_raises_no_alarm(void)
{
    for (delay = 300; delay < 700; delay++)
        assert_silent(allocate_until_a_signal_exits);
}

static void *kept[200];

/* As exit runs it: in the handler, while the allocator may be at work. */
static void tidy_up(void)
{
    for (size_t i = 0; i < COUNT(kept); i++) {
        kept[i] = realloc(kept[i], 3000);
        assert_filled(kept[i], 40, 40);
        assert_usable_size(kept[i], 3000);
        free(kept[i]);
    }
    use_every_kind_of_block();
    malloc_trim(0);
    cm_malloc_stats();
}

static void *do_nothing(void *unused)
{
    return unused;
}

static void work_under_every_lock_until_a_signal_exits(void)
{
    join_thread(start_thread(do_nothing, NULL)); /* From here on, locks are real. */
    for (size_t i = 0; i < COUNT(kept); i++)
        kept[i] = filled_block(40);
    atexit(tidy_up);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = exit_at_once}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = delay}, NULL);
    for (;;) {
        if (delay % 4 == 0)
            cm_malloc_stats();
        else
            free(malloc(delay % 4 == 1 ? 100 : delay % 4 == 2 ? 5000 : 2 * MIB));
    }
}

static void what_runs_at_such_an_exit_may_use_the_heap(void)
{
    for (delay = 300; delay < 340; delay++)
        assert_silent(work_under_every_lock_until_a_signal_exits);
}

static volatile sig_atomic_t children_ended;

static void fork_at_once(int number)
{
    (void)number;
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    children_ended += waitpid(child, NULL, 0) == child;
}

static void a_signal_handler_may_fork(void)
{
    sigaction(SIGPROF, &(struct sigaction){.sa_handler = fork_at_once}, NULL);
    for (sig_atomic_t before = 0; before < 10; before = children_ended) {
        setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_usec = 100}, NULL);
        while (children_ended == before)
            free(malloc(5000));
    }
}

/* Stacks for coroutines get a guard page, and code buffers are made executable. */
static void blocks_with_protected_pages_may_live_until_exit(void)
{
    for (size_t size = page_size(); size <= 4 * MIB; size *= 4)
        assert_int_equal(mprotect(valloc(size), size, PROT_NONE), 0);
    use_every_kind_of_block();
}

static void a_large_block_with_mixed_page_flags_can_grow_and_be_freed(void)
{
    size_t size = 2 * MIB;
    char *block = fill(valloc(size), size, size);
    assert_int_equal(madvise(block + MIB, MIB / 2, MADV_DONTDUMP), 0);
    block = realloc(block, 5 * size);
    assert_filled(block, size, size);
    free(block);

    block = valloc(size);
    assert_int_equal(madvise(block + MIB, MIB / 2, MADV_DONTDUMP), 0);
    free(block);
    use_every_kind_of_block();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(exit_from_a_signal_handler_raises_no_alarm),
        CONTRACT_TEST(what_runs_at_such_an_exit_may_use_the_heap),
        CONTRACT_TEST(a_signal_handler_may_fork),
        CONTRACT_TEST(blocks_with_protected_pages_may_live_until_exit),
        CONTRACT_TEST(a_large_block_with_mixed_page_flags_can_grow_and_be_freed),
    };
    return RUN_CONTRACT(tests);
}
