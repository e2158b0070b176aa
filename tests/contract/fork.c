/* fork among threads and handlers that allocate. A deadlock ends in SIGALRM. */
#include "support.h"

#include <stdatomic.h>

enum { BUSY_THREADS = 3 };

static atomic_bool stopping;
static atomic_bool handlers_allocate;
static atomic_int handler_calls;

/* Enough blocks of each size to outrun any cache, so that every lock is taken. */
static void *take_every_lock(void *unused)
{
    for (size_t i = 0; i < COUNT(typical_sizes); i++) {
        char *blocks[150];
        size_t count = typical_sizes[i] <= KIB ? COUNT(blocks) : 2;
        for (size_t j = 0; j < count; j++)
            blocks[j] = fill(malloc(typical_sizes[i]), 1, j);
        for (size_t j = 0; j < count; j++) {
            assert_filled(blocks[j], 1, j);
            free(blocks[j]);
        }
    }
    return unused;
}

static void handle_fork(void)
{
    if (handlers_allocate) {
        take_every_lock(NULL);
        handler_calls++;
    }
}

/* In a static link these come before the allocator's own, and run while it holds its locks. */
static void register_early(void)
{
    pthread_atfork(handle_fork, handle_fork, handle_fork);
}

RUN_EARLIEST(register_early);

static void *keep_allocating(void *unused)
{
    while (!stopping)
        take_every_lock(NULL);
    return unused;
}

static void *keep_starting_threads(void *unused)
{
    while (!stopping)
        join_thread(start_thread(take_every_lock, NULL));
    return unused;
}

/* getline allocates while it holds its stream's lock, and fflush waits for that
 * while it holds the list of streams, which fork locks after the handlers ran. */
static void *keep_reading_lines(void *unused)
{
    static char text[20000];
    FILE *stream = fmemopen(memset(text, 'x', sizeof text), sizeof text, "r");
    while (!stopping) {
        char *line = NULL;
        size_t capacity = 0;
        rewind(stream);
        assert_int_equal(getline(&line, &capacity, stream), sizeof text);
        free(line);
    }
    fclose(stream);
    return unused;
}

static void *keep_flushing(void *unused)
{
    while (!stopping)
        fflush(NULL);
    return unused;
}

/* The other profiles have thousands of mappings to copy. */
static size_t forks(void)
{
    return under_default_profile() ? 48 : 6;
}

static void *fork_repeatedly(void *unused)
{
    for (size_t i = 0; i < forks(); i++) {
        size_t size = typical_sizes[i % COUNT(typical_sizes)];
        void *inherited = filled_block(size);
        pid_t child = start_child();
        free_filled_block(inherited, size);
        if (child == 0) {
            take_every_lock(NULL);
            join_thread(start_thread(take_every_lock, NULL));
            _exit(0);
        }
        assert_int_equal(wait_for(child), 0);
    }
    return unused;
}

static void fork_among(void *(*first)(void *), void *(*second)(void *))
{
    pthread_t threads[BUSY_THREADS] = {start_thread(keep_allocating, NULL),
                                       start_thread(first, NULL), start_thread(second, NULL)};
    fork_repeatedly(NULL);
    stopping = true;
    for (size_t i = 0; i < BUSY_THREADS; i++)
        join_thread(threads[i]);
}

static void fork_while_threads_allocate_start_and_end_deadlocks_nobody(void)
{
    fork_among(keep_allocating, keep_starting_threads);
}

static void two_threads_may_fork_at_once(void)
{
    fork_among(keep_allocating, fork_repeatedly);
}

static void fork_while_threads_allocate_inside_stdio_deadlocks_nobody(void)
{
#ifndef __GLIBC__
    skip_because("musl does not let a fork handler lock its list of streams first");
#endif
    fork_among(keep_reading_lines, keep_flushing);
}

static void early_and_late_atfork_handlers_may_allocate(void)
{
    pthread_atfork(handle_fork, handle_fork, handle_fork);
    handlers_allocate = true;
    fork_among(keep_allocating, keep_allocating);
    assert_int_equal(handler_calls, 4 * forks());
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(fork_while_threads_allocate_start_and_end_deadlocks_nobody),
        CONTRACT_TEST(two_threads_may_fork_at_once),
        CONTRACT_TEST(fork_while_threads_allocate_inside_stdio_deadlocks_nobody),
        CONTRACT_TEST(early_and_late_atfork_handlers_may_allocate),
    };
    return RUN_CONTRACT(tests);
}
