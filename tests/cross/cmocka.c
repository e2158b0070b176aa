#include "cmocka.h"

#include <setjmp.h>

static jmp_buf next_test;

void fail_at(const char *file, int line)
{
    print_error("%s:%d: failed\n", file, line);
    abort();
}

void expect_between(uintmax_t value, uintmax_t least, uintmax_t most, const char *file, int line)
{
    if (value < least || value > most) {
        print_error("%#jx is not in [%#jx, %#jx]\n", value, least, most);
        fail_at(file, line);
    }
}

void expect_equal(uintmax_t actual, uintmax_t expected, const char *file, int line)
{
    expect_between(actual, expected, expected, file, line);
}

void expect_text(const char *actual, const char *expected, const char *file, int line)
{
    if (strcmp(actual, expected) != 0) {
        print_error("\"%s\" is not \"%s\"\n", actual, expected);
        fail_at(file, line);
    }
}

void skip(void)
{
    puts("  skipped");
    longjmp(next_test, 1);
}

static void run_fixture(int (*fixture)(void **state), void **state)
{
    if (fixture != NULL)
        assert_int_equal(fixture(state), 0);
}

static void run_test(const struct CMUnitTest *test)
{
    void *state = test->initial_state;
    puts(test->name);
    fflush(stdout);
    run_fixture(test->set_up, &state);
    if (setjmp(next_test) == 0)
        test->test(&state);
    run_fixture(test->tear_down, &state);
}

int run_tests(const struct CMUnitTest *tests, size_t count, int (*set_up_group)(void **state))
{
    void *group_state = NULL;
    run_fixture(set_up_group, &group_state);
    for (size_t i = 0; i < count; i++)
        run_test(&tests[i]);
    return EXIT_SUCCESS;
}
