/* Stacks and the leak search lean on the C library, so they are tried on each. */
#include "support.h"

#include <dlfcn.h>
#include <sched.h>
#include <stdatomic.h>

static atomic_bool holding;

static void *hold_a_block(void *unused)
{
    volatile char *block = malloc(55);
    for (holding = true; holding;)
        *block = 1;
    free((void *)block);
    return unused;
}

static __attribute__((noinline)) void lose_blocks(void)
{
    /* Stale copies of a pointer may keep a few of them. */
    for (int i = 0; i < 100; i++)
        assert_non_null(malloc(22));
}

static void search_beside_a_thread(void)
{
    long (*report_leaks)(void) = NULL;
    *(void **)&report_leaks = dlsym(RTLD_DEFAULT, "cm_malloc_report_leaks");
    pthread_t thread = start_thread(hold_a_block, NULL);
    while (!holding)
        sched_yield();
    lose_blocks();
    long leaked = report_leaks();
    holding = false;
    join_thread(thread);
    _exit(leaked < 0 ? UINT8_MAX : (int)leaked);
}

static void leaks_are_found_with_their_stack_while_a_thread_runs(void)
{
    outcome result = outcome_of(search_beside_a_thread);
    assert_true(WIFEXITED(result.status));
    if (strstr(result.errors, "neither with ptrace") != NULL)
        skip_because("this C library has no signal to stop a thread, and ptrace is forbidden");
    assert_true(WEXITSTATUS(result.status) >= 90 && WEXITSTATUS(result.status) <= 100);
    assert_non_null(strstr(result.errors, "#0  lose_blocks"));
    assert_non_null(strstr(result.errors, "#1  search_beside_a_thread"));
    assert_null(strstr(result.errors, "hold_a_block"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(leaks_are_found_with_their_stack_while_a_thread_runs),
    };
    return RUN_CONTRACT(tests);
}
