/* Calls before any constructor, from inside the C library, and after every destructor. */
#include "helpers/bystander.h"
#include "support.h"

#include <dlfcn.h>

#if __has_include(<execinfo.h>)
#include <execinfo.h>
#else
#define backtrace(frames, capacity) ((void)(frames), 1)
#endif

/* glibc keeps the values of 32 keys inside the thread and allocates for later ones. */
enum { KEYS_IN_THREAD = 32, FINISHED = 42 };

static pthread_key_t keys[KEYS_IN_THREAD + 8];
static void *earliest_block;
static bool may_load = true;

/* Takes the cheap keys first, so that the allocator's own pthread_setspecific allocates. */
static void before_everything(void)
{
    for (size_t i = 0; i < COUNT(keys); i++)
        pthread_key_create(&keys[i], free);
    earliest_block = malloc(100);
}

RUN_EARLIEST(before_everything);

static void blocks_from_before_the_constructors_are_ordinary_blocks(void)
{
    assert_true(is_ours(earliest_block));
    assert_true(is_ours(bystander_early_block()));
    char *grown = realloc(bystander_early_block(), 5000);
    assert_string_equal(grown, "early");
    free(grown);
    free(earliest_block);
}

static void free_with_the_wrong_size(void)
{
    void (*sized_free)(void *, size_t) = dlsym(RTLD_DEFAULT, "free_sized");
    sized_free(malloc(8), 9);
}

/* getenv does not work yet when the first call comes. */
static void options_hold_although_the_first_call_came_early(void)
{
    if (under_default_profile())
        assert_silent(free_with_the_wrong_size);
    else
        assert_reported(free_with_the_wrong_size, "size-mismatch");
}

static void *call_what_allocates(void *first)
{
    for (uintptr_t step = 0; step < 4; step++) {
        void *frames[8];
        switch (((uintptr_t)first + step) % 4) {
        case 0:
            assert_int_equal(pthread_setspecific(keys[COUNT(keys) - 1], NULL), 0);
            assert_int_equal(pthread_setspecific(keys[COUNT(keys) - 1], filled_block(10)), 0);
            break;
        case 1:
            assert_int_equal(fclose(fopen("/proc/self/maps", "r")), 0);
            break;
        case 2:
            assert_null(dlsym(RTLD_DEFAULT, "no such symbol"));
            assert_non_null(dlerror());
            if (may_load)
                assert_int_equal(dlclose(dlopen(C_PLUGIN, RTLD_NOW)), 0);
            break;
        default:
            assert_true(backtrace(frames, COUNT(frames)) > 0);
        }
    }
    return NULL;
}

static void a_threads_first_call_may_come_from_inside_the_c_library(void)
{
    for (uintptr_t first = 4; first-- > 0;)
        join_thread(start_thread(call_what_allocates, (void *)first));
}

static void finish_after_the_destructors(void)
{
#ifndef __GLIBC__
    may_load = false; /* musl loads nothing once the program is exiting. */
#endif
    free(earliest_block);
    use_every_kind_of_block();
    join_thread(start_thread(call_what_allocates, NULL));
    _exit(FINISHED);
}

static void exit_through_the_last_destructor(void)
{
    bystander_call_last(finish_after_the_destructors);
    assert_int_equal(atexit(use_every_kind_of_block), 0);
}

static void calls_after_the_destructors_work(void)
{
    outcome result = outcome_of(exit_through_the_last_destructor);
    assert_string_equal(result.errors, "");
    assert_true(WIFEXITED(result.status) && WEXITSTATUS(result.status) == FINISHED);
}

static void *allocate_for_ever(void *started)
{
    pthread_barrier_wait(started);
    for (size_t size = 0;; size = (size + 77) % 3000)
        free(realloc(filled_block(size), size + 100));
    return NULL;
}

static void exit_among_busy_threads(void)
{
    static pthread_barrier_t started;
    pthread_barrier_init(&started, NULL, 3);
    start_thread(allocate_for_ever, &started);
    start_thread(allocate_for_ever, &started);
    pthread_barrier_wait(&started);
    use_every_kind_of_block();
}

static void exit_while_other_threads_allocate_raises_no_alarm(void)
{
    for (int i = 0; i < 20; i++)
        assert_silent(exit_among_busy_threads);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(blocks_from_before_the_constructors_are_ordinary_blocks),
        CONTRACT_TEST(options_hold_although_the_first_call_came_early),
        CONTRACT_TEST(a_threads_first_call_may_come_from_inside_the_c_library),
        CONTRACT_TEST(calls_after_the_destructors_work),
        CONTRACT_TEST(exit_while_other_threads_allocate_raises_no_alarm),
    };
    return RUN_CONTRACT(tests);
}
