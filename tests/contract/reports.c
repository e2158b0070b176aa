/* A report must get out, and the program must end, whatever state it is in. */
#include "support.h"

#include <fcntl.h>
#include <semaphore.h>
#include <signal.h>

/* Weak, since with musl only the preloaded library has them. */
__attribute__((weak)) void *__libc_malloc(size_t size);
__attribute__((weak)) void *__libc_calloc(size_t count, size_t size);

static _Thread_local size_t allocations;
static size_t size;

/* Whatever the C library allocates for a report passes through these. */
void *malloc(size_t bytes)
{
    allocations++;
    return __libc_malloc(bytes);
}

void *calloc(size_t count, size_t bytes)
{
    allocations++;
    return __libc_calloc(count, bytes);
}

static void overflow(void)
{
    char *block = malloc(size);
    block[size] = 0;
    allocations = 0;
    free(block);
}

/* This one is found in the middle of the allocator's own work. */
static void write_after_free(void)
{
    static char *blocks[100000];
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = malloc(500);
    allocations = 0;
    free(blocks[0]);
    blocks[0][10] = 'x';
    for (size_t i = 1; i < COUNT(blocks); i++)
        free(blocks[i]);
}

/* fork needs every lock of the heap. */
static void prove_that_no_lock_is_held(void)
{
    use_every_kind_of_block();
    pid_t child = start_child();
    if (child == 0)
        _exit(0);
    wait_for(child);
}

static void *prove_on_this_thread(void *unused)
{
    prove_that_no_lock_is_held();
    return unused;
}

/* As a crash reporter would. SIGABRT comes from abort, so this interrupts nothing. */
static void handle_abort(int number)
{
    (void)number;
    size_t by_the_report = allocations;
    join_thread(start_thread(prove_on_this_thread, NULL));
    fprintf(stderr, "the handler ran after %zu allocations\n", by_the_report);
}

static void a_report_allocates_nothing_and_leaves_the_heap_unlocked(void)
{
    const char *expected = "the handler ran after 0 allocations";
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = handle_abort}, NULL);
    for (size_t i = 0; i < COUNT(typical_sizes); i++) {
        size = typical_sizes[i];
        assert_reported(overflow, expected);
    }
    assert_reported(write_after_free, expected);
    signal(SIGABRT, SIG_DFL);
}

static void smash_many_blocks(void)
{
    char *blocks[500];
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = malloc(40);
    for (size_t i = 0; i < COUNT(blocks); i++)
        memset(blocks[i] - 8, 'x', 8 + size);
    free(blocks[COUNT(blocks) / 2]);
}

static void a_report_gets_out_of_a_smashed_heap(void)
{
    size = 48;
    assert_reported(smash_many_blocks, "flow");
}

static void overflow_with_stderr_closed(void)
{
    close(STDERR_FILENO);
    overflow();
}

static void overflow_with_nobody_reading(void)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    dup2(ends[1], STDERR_FILENO);
    close(ends[0]);
    overflow();
}

static void the_program_aborts_although_stderr_is_gone(void)
{
    size = 24;
    assert_true(aborted(outcome_of(overflow_with_stderr_closed).status));
    assert_true(aborted(outcome_of(overflow_with_nobody_reading).status));
}

static sem_t about_to_fault;

static void *fault_on_this_thread(void *unused)
{
    sem_post(&about_to_fault);
    write_after_free();
    return unused;
}

static void wait_for_ever(int number)
{
    (void)number;
    for (;;)
        pause();
}

static void work_while_a_report_meets_a_full_pipe(void)
{
    int ends[2];
    assert_int_equal(pipe2(ends, O_NONBLOCK), 0);
    while (write(ends[1], "full", 4) > 0)
        continue;
    fcntl(ends[1], F_SETFL, 0);
    dup2(ends[1], STDERR_FILENO);
    /* In case the report gives up on the pipe before the work here is done. */
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = wait_for_ever}, NULL);

    sem_init(&about_to_fault, 0, 0);
    start_thread(fault_on_this_thread, NULL);
    sem_wait(&about_to_fault);
    for (int i = 0; i < 10; i++) {
        usleep(50000);
        prove_that_no_lock_is_held();
    }
    _exit(0);
}

static void a_report_into_a_full_pipe_stops_no_other_thread(void)
{
    assert_int_equal(outcome_of(work_while_a_report_meets_a_full_pipe).status, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(a_report_allocates_nothing_and_leaves_the_heap_unlocked),
        CONTRACT_TEST(a_report_gets_out_of_a_smashed_heap),
        CONTRACT_TEST(the_program_aborts_although_stderr_is_gone),
        CONTRACT_TEST(a_report_into_a_full_pipe_stops_no_other_thread),
    };
    return RUN_CONTRACT(tests);
}
